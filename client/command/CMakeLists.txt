# The client library and the safegap command.
find_package(absl CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)

# Each file in cli/ is a subcommand that registers itself.
safegap_program(safegap cli cli/support)
target_compile_definitions(safegap PRIVATE SAFEGAP_VERSION="${PROJECT_VERSION}")
# It only reads flags and prints, and its headers are slow to optimise. At -O0 the linker would give
# its copies of inline functions to the libraries too.
target_compile_options(safegap PRIVATE -O1)
target_link_libraries(safegap PRIVATE
  safegap::core safegap::proto safegap::message_text absl::str_format absl::strings CLI11::CLI11
  nlohmann_json::nlohmann_json)

# A folder adds its library to the command with target_link_libraries(safegap PRIVATE ...).
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
