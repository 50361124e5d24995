safegap_test(core_test .)
target_link_libraries(core_test PRIVATE safegap::core)

safegap_test(system_test system)
target_link_libraries(system_test PRIVATE safegap::core)

safegap_test(analysis_test analysis)
target_link_libraries(analysis_test PRIVATE safegap::analysis)
