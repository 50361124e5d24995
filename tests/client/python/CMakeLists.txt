safegap_python_tests()
