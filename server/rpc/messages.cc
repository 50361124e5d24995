#include "server/rpc/messages.h"

#include <google/protobuf/io/coded_stream.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include "absl/strings/str_cat.h"

namespace safegap::server {
namespace {

using Traits = grpc::SerializationTraits<google::protobuf::Message>;

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::io::CodedInputStream;

// The low three bits of a tag, in protobuf's encoding.
enum WireType { kVarint, kFixed64, kLengthPrefixed, kGroupStart, kGroupEnd, kFixed32 };

// Skips the value that follows `tag`. False if it is cut short or malformed, or if the tag begins
// no field, as 0 does at the end of the input.
bool SkipValue(CodedInputStream& input, std::uint32_t tag) {
  if (tag >> 3 == 0) return false;
  std::uint64_t number = 0;
  std::uint32_t length = 0;
  switch (tag & 7) {
    case kVarint:
      return input.ReadVarint64(&number);
    case kFixed64:
      return input.Skip(8);
    case kFixed32:
      return input.Skip(4);
    case kLengthPrefixed:
      return input.ReadVarint32(&length) && input.Skip(static_cast<int>(length));
    case kGroupStart:
      if (!input.IncrementRecursionDepth()) return false;
      for (std::uint32_t inner = 0; (inner = input.ReadTag()) != tag - kGroupStart + kGroupEnd;) {
        if (!SkipValue(input, inner)) return false;
      }
      input.DecrementRecursionDepth();
      return true;
    default:
      return false;
  }
}

// The messages and strings in the lists of a request's parts, such as its states' obstacles. `tag`
// begins a field of a `parent`. False as from SkipValue.
bool CountListed(CodedInputStream& input, std::uint32_t tag, const Descriptor& parent,
                 std::int64_t& listed) {
  const FieldDescriptor* field = parent.FindFieldByNumber(static_cast<int>(tag >> 3));
  if ((tag & 7) != kLengthPrefixed || field == nullptr || field->message_type() == nullptr) {
    return SkipValue(input, tag);
  }
  const Descriptor& part = *field->message_type();
  int length = 0;
  if (!input.ReadVarintSizeAsInt(&length)) return false;
  const CodedInputStream::Limit outer = input.PushLimit(length);
  while (input.BytesUntilLimit() != 0) {
    const std::uint32_t inner = input.ReadTag();
    if (!SkipValue(input, inner)) return false;
    if ((inner & 7) != kLengthPrefixed) continue;
    const FieldDescriptor* list = part.FindFieldByNumber(static_cast<int>(inner >> 3));
    listed += list != nullptr && list->is_repeated() && !list->is_packable() ? 1 : 0;
  }
  input.PopLimit(outer);
  return true;
}

// A group counts as one field. Bytes that are no message are left for the parser to refuse.
bool HasMoreFieldsThan(grpc::ByteBuffer& bytes, const Descriptor& type, std::int64_t limit) {
  if (std::cmp_less_equal(bytes.Length() / 2, limit)) return false;
  grpc::ProtoBufferReader reader(&bytes);
  CodedInputStream input(&reader);
  std::int64_t listed = 0;
  for (std::int64_t fields = 0; fields <= limit && listed <= limit; ++fields) {
    if (!CountListed(input, input.ReadTag(), type, listed)) return false;
  }
  return true;
}

}  // namespace

absl::Status Parse(grpc::ByteBuffer& bytes, std::int64_t max_fields,
                   google::protobuf::Message& message) {
  if (HasMoreFieldsThan(bytes, *message.GetDescriptor(), max_fields)) {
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
