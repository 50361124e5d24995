safegap_test(report_test .)
target_link_libraries(report_test PRIVATE safegap::report)

safegap_python_tests()
