#include "server/service/reflection.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "google/protobuf/descriptor.pb.h"

namespace safegap::server {
namespace {

TEST(Reflection, ListsTheThreeServices) {
  grpc::reflection::v1::ServerReflectionRequest request;
  grpc::reflection::v1::ServerReflectionResponse response;
  request.set_list_services("");
  Reflect(request, response);
  std::vector<std::string> names;
  for (const auto& service : response.list_services_response().service()) {
    names.push_back(service.name());
  }
  EXPECT_THAT(names,
              ::testing::ElementsAre("safegap.v1.SafetyFilterService", "grpc.health.v1.Health",
                                     "grpc.reflection.v1.ServerReflection"));
}

TEST(Reflection, FindsTheFileOfAMethod) {
  grpc::reflection::v1::ServerReflectionRequest request;
  grpc::reflection::v1::ServerReflectionResponse response;
  request.set_file_containing_symbol("safegap.v1.SafetyFilterService.Filter");
  Reflect(request, response);
  const auto& files = response.file_descriptor_response().file_descriptor_proto();
  ASSERT_FALSE(files.empty());
  google::protobuf::FileDescriptorProto file;
  ASSERT_TRUE(file.ParseFromString(files[0]));
  EXPECT_EQ(file.name(), "safegap/v1/service.proto");
}

}  // namespace
}  // namespace safegap::server
