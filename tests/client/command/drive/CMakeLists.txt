safegap_test(drive_tests .)
target_link_libraries(drive_tests PRIVATE safegap::drive)

if(SAFEGAP_FUZZ)
  safegap_program(drive_fuzzer fuzz)
  target_link_libraries(drive_fuzzer PRIVATE safegap::drive)
  target_link_options(drive_fuzzer PRIVATE -fsanitize=fuzzer)
endif()
