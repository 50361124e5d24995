#include "server/checkpoint/frames.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/base/crc.h"

namespace safegap::server {
namespace {

constexpr std::size_t kPrefixBytes = 8;
constexpr std::size_t kLongestRecord = std::size_t{1} << 20;

void AppendWord(std::uint32_t word, std::string& out) {
  for (int i = 0; i < 4; ++i) out.push_back(static_cast<char>(word >> (8 * i)));
}

std::uint32_t ReadWord(std::string_view bytes) {
  std::uint32_t word = 0;
  for (int i = 0; i < 4; ++i)
    word |= std::uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
  return word;
}

}  // namespace

void FrameWriter::Append(std::string_view record, std::string& out) {
  if (!started_) out += kCheckpointSignature;
  started_ = true;
  crc_ = Crc32(record, crc_);
  AppendWord(record.size(), out);
  AppendWord(crc_, out);
  out += record;
}

absl::Status FrameReader::Feed(std::string_view piece,
                               absl::FunctionRef<absl::Status(std::string_view)> take) {
  while (!piece.empty()) {
    const std::size_t size = std::min(piece.size(), expected_size_ - pending_.size());
    pending_ += piece.substr(0, size);
    piece.remove_prefix(size);
    if (pending_.size() < expected_size_) break;
    SAFEGAP_RETURN_IF_ERROR(TakePart(pending_, take));
    pending_.clear();
  }
  return absl::OkStatus();
}

absl::Status FrameReader::TakePart(std::string_view part,
                                   absl::FunctionRef<absl::Status(std::string_view)> take) {
  const auto corrupt = [this](const char* what) {
    return absl::DataLossError(
        absl::StrCat("the checkpoint is corrupt: record ", records_, " has the wrong ", what));
  };
  if (expected_ == Part::kPrefix) {
    ++records_;
    expected_ = Part::kRecord;
    expected_size_ = ReadWord(part);
    stated_crc_ = ReadWord(part.substr(4));
    return expected_size_ > 0 && expected_size_ <= kLongestRecord ? absl::OkStatus()
                                                                  : corrupt("length");
  }
  const bool is_signature = expected_ == Part::kSignature;
  expected_ = Part::kPrefix;
  expected_size_ = kPrefixBytes;
  if (is_signature) {
    return part == kCheckpointSignature ? absl::OkStatus()
                                        : absl::DataLossError("this is not a safegap checkpoint");
  }
  crc_ = Crc32(part, crc_);
  return crc_ == stated_crc_ ? take(part) : corrupt("checksum");
}

}  // namespace safegap::server
