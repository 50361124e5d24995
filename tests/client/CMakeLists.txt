safegap_test(client_tests .)
target_link_libraries(client_tests PRIVATE safegap::client safegap::drive safegap::sim)
add_dependencies(client_tests safegap-server)
