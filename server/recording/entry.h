// Where a RecordingEntry keeps a request and a response.

#ifndef SAFEGAP_SERVER_RECORDING_ENTRY_H_
#define SAFEGAP_SERVER_RECORDING_ENTRY_H_

#include <cstdint>
#include <string_view>

#include "safegap/v1/recording.pb.h"

namespace safegap::server {

inline constexpr std::uint32_t kRecordingFormat = 1;
inline constexpr std::string_view kRecordingExtension = ".mcap";
inline constexpr const char* kPreviewMethod = "Preview";

// The number of the field that holds a message of this type, or 0 if none does.
int EntryFieldOf(const google::protobuf::Message& message);

// An entry's bytes, which are decoded apart so that a request's storage can be used again.
struct EntryParts {
  std::string_view head;  // a RecordingEntry without the other two
  std::string_view request;
  std::string_view response;
};
// False if the bytes are no entry.
bool SplitEntry(std::string_view bytes, EntryParts& parts);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RECORDING_ENTRY_H_
