# What the server and the client both need. It is not installed, so an installed library may use
# only what its headers define, and may not link it.
safegap_library(base .)
target_link_libraries(safegap_base PUBLIC absl::function_ref absl::statusor PRIVATE absl::strings)
