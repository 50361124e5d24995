get_property(examples GLOBAL PROPERTY SAFEGAP_EXAMPLES)
foreach(example IN LISTS examples)
  add_test(NAME ${example} COMMAND ${example})
endforeach()
