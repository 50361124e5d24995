find_package(benchmark REQUIRED)
find_package(GTest REQUIRED)
include(GoogleTest)

# Debian's own interpreter, which Debian's python3-* packages serve. It may not be first on PATH.
set(SAFEGAP_PYTHON /usr/bin/python3 CACHE FILEPATH "The Python that runs the end-to-end tests")

# Tests find the checkout and the programs through the environment. The recorded drives are in
# ../shared, or wherever TEST_SHARED_DIR says when the tests run.
set(SAFEGAP_TEST_ENVIRONMENT
  TEST_SOURCE_DIR=${PROJECT_SOURCE_DIR}
  TEST_BIN_DIR=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})

# safegap_test(NAME FOLDER...) defines a GoogleTest program, and a CTest test for each of its cases.
function(safegap_test name)
  safegap_program(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin
    CROSSCOMPILING_EMULATOR "${CMAKE_COMMAND};-E;env;${SAFEGAP_TEST_ENVIRONMENT}")
  target_compile_options(${name} PRIVATE -O1)
  target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)
endfunction()

add_subdirectory(core)
add_subdirectory(server)
add_subdirectory(client)

safegap_program(safegap-kernel-benchmark benchmarks)
target_link_libraries(safegap-kernel-benchmark PRIVATE safegap::core benchmark::benchmark)

# Each test_*.py, in any folder, is one CTest test. `./run test` counts its cases from the XML.
file(GLOB_RECURSE python_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
if(NOT SAFEGAP_INSTALL)
  list(FILTER python_tests EXCLUDE REGEX "/packaging/")
endif()
foreach(file IN LISTS python_tests)
  add_test(NAME ${file}
    COMMAND ${SAFEGAP_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${file}
      --junitxml=${PROJECT_BINARY_DIR}/tests/results/${file}.xml
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${file} PROPERTIES ENVIRONMENT "${SAFEGAP_TEST_ENVIRONMENT}")
endforeach()
