#include "server/recording/entry.h"

#include <limits>

#include "server/recording/wire_fields.h"

namespace safegap::server {

int EntryFieldOf(const google::protobuf::Message& message) {
  const google::protobuf::Descriptor& entry = *v1::RecordingEntry::descriptor();
  for (int i = 0; i < entry.field_count(); ++i) {
    if (entry.field(i)->message_type() == message.GetDescriptor()) return entry.field(i)->number();
  }
  return 0;
}

bool SplitEntry(std::string_view bytes, EntryParts& parts) {
  constexpr int kFirstRequest = v1::RecordingEntry::kConfigureRequestFieldNumber;
  constexpr int kFirstResponse = v1::RecordingEntry::kConfigureResponseFieldNumber;
  if (bytes.size() > std::numeric_limits<int>::max()) return false;
  parts = {};
  WireFields fields(bytes);
  while (fields.Next()) {
    if (fields.number() < kFirstRequest) {
      parts.head = bytes.substr(0, parts.head.size() + fields.whole().size());
    } else {
      (fields.number() < kFirstResponse ? parts.request : parts.response) = fields.value();
    }
  }
  return fields.ended();
}

}  // namespace safegap::server
