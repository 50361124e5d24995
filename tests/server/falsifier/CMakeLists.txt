find_package(Threads REQUIRED)
safegap_program(safegap-falsify .)
target_sources(safegap-falsify PRIVATE ../support/test_fleets.cc)
target_link_libraries(safegap-falsify PRIVATE safegap::fleet absl::flags_parse absl::str_format
  Threads::Threads)

add_test(NAME Falsifier.FindsNoBrokenPromiseInTenThousandRuns
  COMMAND safegap-falsify --runs=10000 --threads=1)
foreach(part delay delay_tolerance floor grace gusts integrator jerk lag net_acceleration noise
    obstacles power range share)
  add_test(NAME Falsifier.FindsABrokenPromiseWithout/${part}
    COMMAND safegap-falsify --runs=10000 --threads=1 --without=${part})
  set_tests_properties(Falsifier.FindsABrokenPromiseWithout/${part} PROPERTIES
    PASS_REGULAR_EXPRESSION "VIOLATION")
endforeach()
