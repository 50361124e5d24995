# Self-contained HTML pages with inline SVG.
safegap_library(report .)
target_link_libraries(safegap_report PUBLIC absl::status PRIVATE absl::strings absl::str_format)
target_link_libraries(safegap PRIVATE safegap::report)
