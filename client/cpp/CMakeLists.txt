safegap_library(client src)
target_include_directories(safegap_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(safegap_client
  PUBLIC safegap::proto absl::status absl::statusor absl::time PRIVATE absl::strings absl::str_format)
