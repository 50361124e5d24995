#include "server/mcap/reader.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <optional>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "server/mcap/records.h"

namespace safegap::server {
namespace {

using mcap::Prefix;

// The prefix at the start of the bytes, if its lengths and times agree with each other.
std::optional<Prefix> ReadPrefix(std::string_view bytes) {
  Prefix prefix;
  if (bytes.size() < sizeof(prefix) || bytes[0] != mcap::kChunk) return std::nullopt;
  std::memcpy(&prefix, bytes.data(), sizeof(prefix));
  const Prefix right = Prefix::For(prefix.start_time, prefix.data_bytes(), prefix.uncompressed_crc);
  if (std::memcmp(&prefix, &right, sizeof(prefix)) != 0) return std::nullopt;
  return prefix;
}

// The frame at the start of the bytes. Empty unless it is whole and sound.
std::string_view ReadFrame(std::string_view bytes) {
  const std::optional<Prefix> prefix = ReadPrefix(bytes);
  if (!prefix || prefix->data_bytes() > bytes.size() - sizeof(Prefix)) return {};
  const std::string_view frame = bytes.substr(0, sizeof(Prefix) + prefix->data_bytes());
  return mcap::CrcOfFrame(frame) == prefix->uncompressed_crc ? frame : std::string_view();
}

// Where the first frame begins, or nothing.
std::optional<std::size_t> SkipPreamble(std::string_view file) {
  const std::size_t header_bytes = mcap::HeaderFor("").size();
  if (file.size() < header_bytes) return std::nullopt;
  std::size_t at = header_bytes;
  for (const mcap::Opcode opcode : {mcap::kSchema, mcap::kChannel}) {
    std::uint64_t length = 0;
    if (file.size() - at < mcap::kRecordPrefixBytes || file[at] != opcode) return std::nullopt;
    std::memcpy(&length, &file[at + 1], sizeof(length));
    at += mcap::kRecordPrefixBytes;
    if (length > file.size() - at) return std::nullopt;
    at += length;
  }
  if (!file.starts_with(mcap::HeaderFor(file.substr(header_bytes, at - header_bytes))))
    return std::nullopt;
  return at;
}

// Whether a short file is the beginning of one, up to its first frame at the most.
bool EndsWithinStart(std::string_view file) {
  constexpr std::size_t kLongestStartBytes = 64 << 10;
  constexpr int kRecordsOfStart = 4;  // the header, the schema, the channel and a chunk
  if (file.size() > kLongestStartBytes ||
      !mcap::kMagic.starts_with(file.substr(0, mcap::kMagic.size())))
    return false;
  std::size_t at = mcap::kMagic.size();
  for (int i = 0; i < kRecordsOfStart; ++i) {
    if (file.size() < at + mcap::kRecordPrefixBytes) return true;
    std::uint64_t length = 0;
    std::memcpy(&length, &file[at + 1], sizeof(length));
    at += mcap::kRecordPrefixBytes;
    if (length > file.size() - at) return true;
    at += length;
  }
  return false;
}

// What follows a frame, without the frame's index if it has one.
std::string_view SkipFrame(std::string_view rest, std::string_view frame) {
  rest.remove_prefix(frame.size());
  const bool indexed =
      rest.size() >= sizeof(mcap::MessageIndex) &&
      rest.starts_with(
          mcap::BytesOf(mcap::MessageIndex()).substr(0, offsetof(mcap::MessageIndex, log_time)));
  return rest.substr(indexed ? sizeof(mcap::MessageIndex) : 0);
}

absl::StatusOr<McapTail> ReadFrames(std::string_view file,
                                    absl::FunctionRef<absl::Status(std::string_view)> take) {
  const std::optional<std::size_t> first = SkipPreamble(file);
  if (!first || ReadFrame(file.substr(*first)).empty()) {
    if (EndsWithinStart(file)) return absl::OutOfRangeError("its start is damaged, or was cut off");
    return absl::DataLossError("its start is damaged, or it is no file of this server's");
  }
  std::string_view rest = file.substr(*first);
  for (std::string_view frame; !(frame = ReadFrame(rest)).empty(); rest = SkipFrame(rest, frame)) {
    SAFEGAP_RETURN_IF_ERROR(take(frame.substr(sizeof(Prefix))));
  }
  McapTail tail{.offset = std::ssize(file) - std::ssize(rest), .size = std::ssize(rest)};
  if (rest.starts_with(mcap::BytesOf(mcap::DataEnd()))) {
    tail.kind = McapTail::Kind::kFinished;
    return tail;
  }
  const std::optional<Prefix> prefix = ReadPrefix(rest);
  if (rest.size() < sizeof(Prefix) ||
      (prefix && prefix->data_bytes() > rest.size() - sizeof(Prefix))) {
    return tail;
  }
  for (std::size_t at = 1; (at = rest.find(mcap::kChunk, at)) != std::string_view::npos; ++at) {
    if (!ReadFrame(rest.substr(at)).empty()) {
      return absl::DataLossError(absl::StrCat("it is damaged at byte ", tail.offset));
    }
  }
  tail.kind = prefix ? McapTail::Kind::kSpoilt : McapTail::Kind::kNoMessage;
  return tail;
}

}  // namespace

absl::StatusOr<McapTail> ReadMcap(const std::filesystem::path& path,
                                  absl::FunctionRef<absl::Status(std::string_view)> take) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return FileError("read", path);
  const absl::Cleanup closer = [descriptor] { close(descriptor); };
  struct stat facts {};
  if (fstat(descriptor, &facts) != 0) return FileError("read", path);
  const auto size = static_cast<std::size_t>(facts.st_size);
  if (size == 0) return ReadFrames({}, take);
  void* const mapped = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  if (mapped == MAP_FAILED) return FileError("read", path);
  const absl::Cleanup unmapper = [&] { munmap(mapped, size); };

  constexpr std::ptrdiff_t kWindowBytes = 16 << 20;  // a whole number of pages
  char* kept = static_cast<char*>(mapped);
  return ReadFrames({kept, size}, [&](std::string_view message) {
    for (; message.data() - kept >= kWindowBytes; kept += kWindowBytes) {
      madvise(kept, kWindowBytes, MADV_DONTNEED);
    }
    return take(message);
  });
}

}  // namespace safegap::server
