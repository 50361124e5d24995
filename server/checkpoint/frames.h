// How a checkpoint's records are framed and checksummed. checkpoint.proto describes the format.

#ifndef SAFEGAP_SERVER_CHECKPOINT_FRAMES_H_
#define SAFEGAP_SERVER_CHECKPOINT_FRAMES_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"

namespace safegap::server {

inline constexpr std::uint32_t kCheckpointFormat = 2;
inline constexpr std::string_view kCheckpointSignature = "SAFEGAP\n";

class FrameWriter {
 public:
  // Appends a serialised record to `out`, after the file's signature if it is the first.
  void Append(std::string_view record, std::string& out);

 private:
  bool started_ = false;
  std::uint32_t crc_ = 0;
};

// Finds the records in bytes that come in pieces of any size. It holds one record at the most.
class FrameReader {
 public:
  // Gives each record that is now whole to `take`, and stops at its first error. DATA_LOSS if the
  // signature, a length or a checksum is wrong.
  absl::Status Feed(std::string_view piece, absl::FunctionRef<absl::Status(std::string_view)> take);

  // Whether the bytes so far end with a whole record.
  bool between_records() const { return expected_ == Part::kPrefix && pending_.empty(); }

 private:
  enum class Part { kSignature, kPrefix, kRecord };

  absl::Status TakePart(std::string_view part,
                        absl::FunctionRef<absl::Status(std::string_view)> take);

  Part expected_ = Part::kSignature;
  std::size_t expected_size_ = kCheckpointSignature.size();
  std::string pending_;
  std::uint32_t crc_ = 0;
  std::uint32_t stated_crc_ = 0;
  std::uint64_t records_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_CHECKPOINT_FRAMES_H_
