safegap_test(server_test . support)
target_link_libraries(server_test PRIVATE safegap::service)

# The fleet layer again, under ThreadSanitizer. The packaged gRPC is not built for it, and would
# drown it in false reports.
if(NOT SAFEGAP_FUZZ)
  safegap_test(server_race_test races)
  get_target_property(fleet_sources safegap_fleet SOURCES)
  target_sources(server_race_test PRIVATE ${fleet_sources} support/test_fleets.cc)
  # For its dependencies: with every symbol defined here, the linker takes nothing from it.
  target_link_libraries(server_race_test PRIVATE safegap::fleet)
  target_compile_options(server_race_test PRIVATE -fsanitize=thread -O0 -g1)
  target_link_options(server_race_test PRIVATE -fsanitize=thread)
else()
  foreach(subject Requests Checkpoint)
    string(TOLOWER ${subject}_fuzzer fuzzer)
    safegap_program(${fuzzer} fuzz)
    target_compile_definitions(${fuzzer} PRIVATE SAFEGAP_FUZZ_TARGET=Fuzz${subject})
    target_link_libraries(${fuzzer} PRIVATE safegap_fuzz_support)
    target_link_options(${fuzzer} PRIVATE -fsanitize=fuzzer)
  endforeach()
  safegap_library(fuzz_support support)
  target_link_libraries(safegap_fuzz_support PUBLIC safegap::service)
endif()

add_subdirectory(falsifier)
