# What `cmake --install` installs, and how CPack makes Debian packages of it. The component
# "runtime" has the programs, and "development" the libraries.

if(NOT SAFEGAP_INSTALL)
  return()
endif()

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/safegap)
# Whatever the umask is.
set(CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

# Each set of libraries is exported apart, so that the core can be found without gRPC.
function(safegap_install_libraries set)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "TARGETS;HEADERS")
  install(TARGETS ${arg_TARGETS} EXPORT safegap-${set}-targets COMPONENT development)
  install(EXPORT safegap-${set}-targets NAMESPACE safegap:: DESTINATION ${config_dir}
    COMPONENT development)
  install(DIRECTORY ${arg_HEADERS} TYPE INCLUDE COMPONENT development FILES_MATCHING PATTERN *.h)
endfunction()

safegap_install_libraries(core TARGETS safegap_core HEADERS core/include/safegap)
configure_package_config_file(cmake/safegap-config.cmake.in safegap-config.cmake
  INSTALL_DESTINATION ${config_dir} NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
# Before 1.0, a new minor version may break its users.
write_basic_package_version_file(safegap-config-version.cmake
  COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/safegap-config.cmake
  ${PROJECT_BINARY_DIR}/safegap-config-version.cmake
  DESTINATION ${config_dir} COMPONENT development)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/libsafegap-dev RENAME copyright
  COMPONENT development OPTIONAL)

if(NOT SAFEGAP_BUILD_SERVICE)
  return()
endif()

safegap_install_libraries(client TARGETS safegap_proto safegap_client
  HEADERS client/cpp/include/safegap ${PROJECT_BINARY_DIR}/proto/generated/safegap)
install(TARGETS safegap safegap-server safegap-echo COMPONENT runtime)
install(DIRECTORY proto/safegap DESTINATION ${CMAKE_INSTALL_DATADIR}/safegap/proto
  COMPONENT runtime FILES_MATCHING PATTERN *.proto)
# A container's build context may leave these out.
install(FILES LICENSE TYPE DOC RENAME copyright COMPONENT runtime OPTIONAL)
install(FILES README.md TYPE DOC COMPONENT runtime OPTIONAL)
install(DIRECTORY docs TYPE DOC COMPONENT runtime OPTIONAL)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The safegap project")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS ${CMAKE_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS})
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME safegap)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION science)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION
  "The server, the safegap command with its simulator, the API's .proto files\nand the manual.")

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libsafegap-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "libabsl-dev, libhwy-dev")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_RECOMMENDS
  "libgrpc++-dev, libprotobuf-dev, libssl-dev, pkg-config, protobuf-compiler-grpc")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SUGGESTS "cmake, safegap")
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
  "Static libraries, headers and CMake files: the filter itself, and the C++\nclient, which needs the recommended packages.")
include(CPack)
