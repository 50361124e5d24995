find_package(absl CONFIG REQUIRED)
find_package(GTest REQUIRED)
include(GoogleTest)

# Debian's own interpreter, which Debian's python3-* packages serve. It may not be first on PATH.
set(SAFEGAP_PYTHON /usr/bin/python3 CACHE FILEPATH "The Python that runs the end-to-end tests")
cmake_path(SET SAFEGAP_SHARED_DIR NORMALIZE ${PROJECT_SOURCE_DIR}/../shared)

# Tests find the checkout, the programs and the reference data through the environment.
set(SAFEGAP_TEST_ENVIRONMENT
  TEST_SOURCE_DIR=${PROJECT_SOURCE_DIR}
  TEST_BIN_DIR=${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
  TEST_SHARED_DIR=${SAFEGAP_SHARED_DIR})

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

# Defines a CTest test for each test_*.py in the caller's folder.
function(safegap_python_tests)
  file(GLOB files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/tests test_*.py)
  foreach(file IN LISTS files)
    add_test(NAME ${file}
      COMMAND ${SAFEGAP_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${file}
      WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/tests)
    set_tests_properties(${file} PROPERTIES ENVIRONMENT "${SAFEGAP_TEST_ENVIRONMENT}")
  endforeach()
endfunction()

file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  cmake_path(GET list PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
