# A user's project. The tests copy it out of the checkout and build it there.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(safegap GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(safegap)
else()
  find_package(safegap ${WANTED_VERSION} REQUIRED ${WANTED_COMPONENTS})
endif()

file(GLOB sources in_process.cc every_header.cc)
add_executable(in_process ${sources})
target_link_libraries(in_process PRIVATE safegap::core)

if(TARGET safegap::client)
  add_executable(over_grpc over_grpc.cc)
  target_link_libraries(over_grpc PRIVATE safegap::client)
endif()
