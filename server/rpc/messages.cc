#include "server/rpc/messages.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include "absl/strings/str_cat.h"

namespace safegap::server {
namespace {

using Traits = grpc::SerializationTraits<google::protobuf::Message>;

bool HasMoreFieldsThan(grpc::ByteBuffer& bytes, std::int64_t limit) {
  if (std::cmp_less_equal(bytes.Length() / 2, limit)) return false;
  grpc::ProtoBufferReader reader(&bytes);
  google::protobuf::io::CodedInputStream input(&reader);
  for (std::int64_t fields = 0; fields <= limit; ++fields) {
    const std::uint32_t tag = input.ReadTag();
    if (tag == 0 || !google::protobuf::internal::WireFormatLite::SkipField(&input, tag))
      return false;
  }
  return true;
}

}  // namespace

absl::Status Parse(grpc::ByteBuffer& bytes, std::int64_t max_fields,
                   google::protobuf::Message& message) {
  if (HasMoreFieldsThan(bytes, max_fields)) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the request has more than ", max_fields, " entries; see --max-batch"));
  }
  if (Traits::Deserialize(&bytes, &message).ok()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("the request is not a ", message.GetTypeName(),
                                                 ", or has a string that is not UTF-8"));
}

absl::Status Serialize(const google::protobuf::Message& message, grpc::ByteBuffer& bytes) {
  bool owned = false;
  if (Traits::Serialize(message, &bytes, &owned).ok()) return absl::OkStatus();
  return absl::ResourceExhaustedError("the response is too large for one message");
}

}  // namespace safegap::server
