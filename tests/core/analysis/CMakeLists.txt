find_package(nlohmann_json CONFIG REQUIRED)

safegap_test(analysis_test .)
target_link_libraries(analysis_test PRIVATE safegap::analysis nlohmann_json::nlohmann_json)
