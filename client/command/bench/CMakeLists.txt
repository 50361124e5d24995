safegap_library(bench .)
target_link_libraries(safegap_bench PUBLIC safegap::client safegap::sim PRIVATE absl::strings)
target_link_libraries(safegap PRIVATE safegap::bench)
add_dependencies(safegap safegap-echo)
