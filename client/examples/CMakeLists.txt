# Each NN_name.cc is one program, example_NN_name. The tests run it, and it passes by exiting with 0.
# One whose name ends in _server takes a server's address.
file(GLOB examples CONFIGURE_DEPENDS [0-9][0-9]_*.cc)
foreach(source IN LISTS examples)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  safegap_configure_target(example_${name})
  set_target_properties(example_${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/examples)
  if(name MATCHES "_server$")
    target_link_libraries(example_${name} PRIVATE safegap::client)
  else()
    target_link_libraries(example_${name} PRIVATE safegap::core)
    set_property(GLOBAL APPEND PROPERTY SAFEGAP_EXAMPLES example_${name})
  endif()
endforeach()
