safegap_program(safegap-echo .)
target_link_libraries(safegap-echo PRIVATE safegap::rpc safegap::fleet)
