find_package(FastFloat CONFIG REQUIRED)

safegap_library(drive . text)
target_link_libraries(safegap_drive PUBLIC absl::status absl::statusor absl::strings absl::time
  PRIVATE absl::str_format FastFloat::fast_float)
target_link_libraries(safegap PRIVATE safegap::drive)
