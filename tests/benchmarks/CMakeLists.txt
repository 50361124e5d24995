find_package(benchmark REQUIRED)
safegap_program(safegap-kernel-benchmark .)
target_link_libraries(safegap-kernel-benchmark PRIVATE safegap::core benchmark::benchmark)
safegap_python_tests()
