safegap_test(simulate_tests .)
target_link_libraries(simulate_tests PRIVATE safegap::sim)
add_dependencies(simulate_tests safegap-server)
safegap_python_tests()
