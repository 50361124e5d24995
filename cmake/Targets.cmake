# How every target of this project is compiled.

function(safegap_configure_target target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  # A fused multiply-add rounds differently, and answers must not depend on the processor.
  target_compile_options(${target} PRIVATE -ffp-contract=off -Wall -Wextra
    $<$<BOOL:${SAFEGAP_WERROR}>:-Werror>)
endfunction()

# Adds to a target every .cc file in the given folders, which are relative to the caller's.
function(safegap_add_folders target)
  foreach(folder IN LISTS ARGN)
    file(GLOB sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/*.cc)
    target_sources(${target} PRIVATE ${sources})
  endforeach()
endfunction()

# safegap_library(NAME FOLDER...) defines safegap_NAME and its alias safegap::NAME.
function(safegap_library name)
  add_library(safegap_${name} STATIC)
  add_library(safegap::${name} ALIAS safegap_${name})
  set_target_properties(safegap_${name} PROPERTIES EXPORT_NAME ${name})
  safegap_add_folders(safegap_${name} ${ARGN})
  safegap_configure_target(safegap_${name})
endfunction()

# safegap_program(NAME FOLDER...) defines an executable in bin/.
function(safegap_program name)
  add_executable(${name})
  safegap_add_folders(${name} ${ARGN})
  safegap_configure_target(${name})
endfunction()
