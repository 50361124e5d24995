# The paper's examples and the stability chart, as pages.
safegap_library(paper .)
target_link_libraries(safegap_paper
  PUBLIC safegap::analysis safegap::drive safegap::report PRIVATE absl::strings absl::str_format)
target_link_libraries(safegap PRIVATE safegap::paper)
