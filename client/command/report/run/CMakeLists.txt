# A simulation as a page.
safegap_library(run_report .)
target_link_libraries(safegap_run_report
  PUBLIC safegap::report safegap::sim PRIVATE absl::strings absl::str_format)
target_link_libraries(safegap PRIVATE safegap::run_report)
