#include "server/recording/entry.h"

#include <limits>

#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/wire_format_lite.h"

namespace safegap::server {

int EntryFieldOf(const google::protobuf::Message& message) {
  const google::protobuf::Descriptor& entry = *v1::RecordingEntry::descriptor();
  for (int i = 0; i < entry.field_count(); ++i) {
    if (entry.field(i)->message_type() == message.GetDescriptor()) return entry.field(i)->number();
  }
  return 0;
}

bool SplitEntry(std::string_view bytes, EntryParts& parts) {
  using google::protobuf::internal::WireFormatLite;
  constexpr int kFirstRequest = v1::RecordingEntry::kConfigureRequestFieldNumber;
  constexpr int kFirstResponse = v1::RecordingEntry::kConfigureResponseFieldNumber;
  if (bytes.size() > std::numeric_limits<int>::max()) return false;
  google::protobuf::io::CodedInputStream in(reinterpret_cast<const std::uint8_t*>(bytes.data()),
                                            static_cast<int>(bytes.size()));
  parts = {};
  while (const std::uint32_t tag = in.ReadTag()) {
    const int field = WireFormatLite::GetTagFieldNumber(tag);
    if (field < kFirstRequest) {
      if (!WireFormatLite::SkipField(&in, tag)) return false;
      parts.head = bytes.substr(0, in.CurrentPosition());
      continue;
    }
    int size = 0;
    if (!in.ReadVarintSizeAsInt(&size)) return false;
    (field < kFirstResponse ? parts.request : parts.response) =
        bytes.substr(in.CurrentPosition(), size);
    if (!in.Skip(size)) return false;
  }
  return in.CurrentPosition() == std::ssize(bytes);
}

}  // namespace safegap::server
