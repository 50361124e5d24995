find_package(FastFloat CONFIG REQUIRED)

safegap_library(drive .)
target_link_libraries(safegap_drive
  PUBLIC absl::status absl::statusor PRIVATE absl::strings FastFloat::fast_float)
target_link_libraries(safegap PRIVATE safegap::drive)
