if(SAFEGAP_INSTALL)
  safegap_python_tests()
endif()
