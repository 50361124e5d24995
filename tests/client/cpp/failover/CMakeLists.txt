safegap_test(failover_tests .)
target_link_libraries(failover_tests PRIVATE safegap::client safegap::sim safegap::bench)
add_dependencies(failover_tests safegap-server)
