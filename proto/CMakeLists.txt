find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} safegap/v1/*.proto)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)
set(outputs ${generated}/safegap/v1/service.grpc.pb.cc ${generated}/safegap/v1/service.grpc.pb.h)
foreach(proto IN LISTS protos)
  string(REGEX REPLACE "\\.proto$" "" stem ${proto})
  list(APPEND outputs ${generated}/${stem}.pb.cc ${generated}/${stem}.pb.h)
endforeach()

add_custom_command(
  OUTPUT ${outputs}
  COMMAND ${CMAKE_COMMAND} -E make_directory ${generated}
  COMMAND protobuf::protoc -I. --cpp_out=${generated} ${protos}
  COMMAND protobuf::protoc -I. --grpc_out=${generated}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> safegap/v1/service.proto
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos}
  COMMENT "Generating the gRPC stubs")

safegap_library(proto)
target_sources(safegap_proto PRIVATE ${outputs})
# Generated files reuse the names of their statics, so they cannot share a translation unit.
set_target_properties(safegap_proto PROPERTIES UNITY_BUILD OFF)
target_include_directories(safegap_proto SYSTEM PUBLIC
  $<BUILD_INTERFACE:${generated}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(safegap_proto PUBLIC gRPC::grpc++ protobuf::libprotobuf)

# The messages of gRPC's standard health and reflection services, from its own definitions.
find_path(SAFEGAP_GRPC_PROTO_DIR grpc/health/v1/health.proto
  PATHS /usr/share /usr/local/share PATH_SUFFIXES grpc-proto REQUIRED)
set(standard_protos grpc/health/v1/health.proto grpc/reflection/v1/reflection.proto)
list(TRANSFORM standard_protos REPLACE "(.*)\\.proto" "${generated}/\\1.pb.cc" OUTPUT_VARIABLE sources)
list(TRANSFORM sources REPLACE "\\.cc$" ".h" OUTPUT_VARIABLE headers)
add_custom_command(
  OUTPUT ${sources} ${headers}
  COMMAND ${CMAKE_COMMAND} -E make_directory ${generated}
  COMMAND protobuf::protoc -I${SAFEGAP_GRPC_PROTO_DIR} --cpp_out=${generated} ${standard_protos}
  COMMENT "Generating gRPC's standard messages")
safegap_library(standard_proto)
target_sources(safegap_standard_proto PRIVATE ${sources} ${headers})
set_target_properties(safegap_standard_proto PROPERTIES UNITY_BUILD OFF)
target_include_directories(safegap_standard_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(safegap_standard_proto PUBLIC protobuf::libprotobuf)
# So that whoever builds the API's stubs first, as the linter does, finds these headers too.
add_dependencies(safegap_proto safegap_standard_proto)

safegap_library(message_text .)
target_link_libraries(safegap_message_text PUBLIC protobuf::libprotobuf)
