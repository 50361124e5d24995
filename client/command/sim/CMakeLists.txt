# It does not link safegap::core, so the plant cannot share code with the filter's predictions.
safegap_library(sim .)
target_link_libraries(safegap_sim PUBLIC safegap::client safegap::drive PRIVATE absl::strings)
target_link_libraries(safegap PRIVATE safegap::sim)
