safegap_test(drive_tests .)
target_link_libraries(drive_tests PRIVATE safegap::drive)
