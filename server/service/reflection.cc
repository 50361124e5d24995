#include "server/service/reflection.h"

#include <google/protobuf/descriptor.pb.h>

#include <array>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/status/status.h"
#include "grpc/health/v1/health.pb.h"

namespace safegap::server {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;
using grpc::reflection::v1::ServerReflectionRequest;
using grpc::reflection::v1::ServerReflectionResponse;

// A file is in the pool if the linker keeps it. Naming one of its messages sees to that.
// service.proto has none, so server/CMakeLists.txt names its object file.
std::array<const FileDescriptor*, 3> ServedFiles() {
  return {DescriptorPool::generated_pool()->FindFileByName("safegap/v1/service.proto"),
          grpc::health::v1::HealthCheckRequest::descriptor()->file(),
          ServerReflectionRequest::descriptor()->file()};
}

void WriteNotFound(ServerReflectionResponse& response) {
  response.mutable_error_response()->set_error_code(static_cast<int>(absl::StatusCode::kNotFound));
  response.mutable_error_response()->set_error_message("there is no such file or symbol");
}

// The file, then all that it imports.
void WriteFile(const FileDescriptor* wanted, ServerReflectionResponse& response) {
  if (wanted == nullptr) return WriteNotFound(response);
  std::vector<const FileDescriptor*> files = {wanted};
  absl::flat_hash_set<const FileDescriptor*> seen = {wanted};
  for (std::size_t i = 0; i < files.size(); ++i) {
    const FileDescriptor& file = *files[i];
    google::protobuf::FileDescriptorProto message;
    file.CopyTo(&message);
    file.CopyJsonNameTo(&message);
    response.mutable_file_descriptor_response()->add_file_descriptor_proto(
        message.SerializeAsString());
    for (int j = 0; j < file.dependency_count(); ++j) {
      if (seen.insert(file.dependency(j)).second) files.push_back(file.dependency(j));
    }
  }
}

}  // namespace

void Reflect(const ServerReflectionRequest& request, ServerReflectionResponse& response) {
  static const auto served = ServedFiles();
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  response.Clear();
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  switch (request.message_request_case()) {
    case ServerReflectionRequest::kListServices:
      for (const FileDescriptor* file : served) {
        response.mutable_list_services_response()->add_service()->set_name(
            file->service(0)->full_name());
      }
      return;
    case ServerReflectionRequest::kFileByFilename:
      return WriteFile(pool.FindFileByName(request.file_by_filename()), response);
    case ServerReflectionRequest::kFileContainingSymbol:
      return WriteFile(pool.FindFileContainingSymbol(request.file_containing_symbol()), response);
    case ServerReflectionRequest::kAllExtensionNumbersOfType:
      // No message here has extensions.
      if (pool.FindMessageTypeByName(request.all_extension_numbers_of_type()) == nullptr) break;
      return response.mutable_all_extension_numbers_response()->set_base_type_name(
          request.all_extension_numbers_of_type());
    default:
      break;
  }
  WriteNotFound(response);
}

}  // namespace safegap::server
