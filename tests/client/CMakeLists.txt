safegap_test(client_tests cpp)
target_link_libraries(client_tests PRIVATE safegap::sim)

safegap_test(failover_tests cpp/failover)
target_link_libraries(failover_tests PRIVATE safegap::bench)

# The C++ library's half of the suite in recovery/.
safegap_program(safegap-client-driver recovery/driver)
target_link_libraries(safegap-client-driver PRIVATE safegap::client absl::strings)

safegap_test(calibrate_tests command/calibrate)
target_link_libraries(calibrate_tests PRIVATE safegap::calibrate)

safegap_test(drive_tests command/drive)
target_link_libraries(drive_tests PRIVATE safegap::drive)

safegap_test(report_test command/report)
target_link_libraries(report_test PRIVATE safegap::report)

safegap_test(simulate_tests command/sim)
target_link_libraries(simulate_tests PRIVATE safegap::sim)

foreach(starts_a_server client_tests failover_tests simulate_tests)
  add_dependencies(${starts_a_server} safegap-server)
endforeach()

get_property(examples GLOBAL PROPERTY SAFEGAP_EXAMPLES)
foreach(example IN LISTS examples)
  add_test(NAME ${example} COMMAND ${example})
endforeach()

if(SAFEGAP_FUZZ)
  safegap_program(drive_fuzzer command/drive/fuzz)
  target_link_libraries(drive_fuzzer PRIVATE safegap::drive)
  target_link_options(drive_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
