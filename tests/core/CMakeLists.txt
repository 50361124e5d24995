safegap_test(core_test .)
target_link_libraries(core_test PRIVATE safegap::core)
