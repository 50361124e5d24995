safegap_test(system_test .)
target_link_libraries(system_test PRIVATE safegap::core)
