cmake_minimum_required(VERSION 3.25)
project(safegap VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "A gRPC safety filter for vehicle fleets")

option(SAFEGAP_BUILD_SERVICE "Build the server and the client, which need gRPC" ${PROJECT_IS_TOP_LEVEL})
option(SAFEGAP_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(SAFEGAP_WERROR "Treat compiler warnings as errors" OFF)

include(GNUInstallDirs)
include(cmake/Targets.cmake)

find_program(SAFEGAP_CCACHE ccache)
if(PROJECT_IS_TOP_LEVEL AND SAFEGAP_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${SAFEGAP_CCACHE})
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_subdirectory(core)
if(SAFEGAP_BUILD_SERVICE)
  add_subdirectory(proto)
  add_subdirectory(server)
  add_subdirectory(server/echo)
  add_subdirectory(client)
endif()
if(SAFEGAP_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(cmake/Install.cmake)
