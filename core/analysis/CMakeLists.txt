# Stability, the choice of gains, and the paper's method in continuous time. No I/O.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

safegap_library(analysis .)
target_link_libraries(safegap_analysis PUBLIC safegap::core
  PRIVATE absl::strings absl::str_format Eigen3::Eigen)
# Eigen is slow to compile, so the one file that uses it is compiled apart.
set_source_files_properties(delay_system.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
