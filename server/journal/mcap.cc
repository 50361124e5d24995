#include "server/journal/mcap.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstring>
#include <optional>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "google/protobuf/descriptor.pb.h"
#include "google/protobuf/io/coded_stream.h"
#include "server/base/crc.h"

namespace safegap::server {
namespace {

using google::protobuf::FileDescriptor;
using google::protobuf::Message;
using google::protobuf::io::CodedOutputStream;

static_assert(std::endian::native == std::endian::little, "MCAP's numbers are copied as they are");

constexpr std::string_view kMagic = "\x89MCAP0\r\n";
enum Opcode : std::uint8_t { kHeader = 1, kSchema = 3, kChannel = 4, kMessage = 5, kChunk = 6 };
constexpr std::uint16_t kOnlyId = 1;  // of the schema, and of the channel

// Before a record's content: its opcode and length.
constexpr std::size_t kRecordPrefixBytes = 9;

// All that stands before a message's data: the fields of its chunk, then its own.
struct [[gnu::packed]] Prefix {
  static Prefix For(std::uint64_t time_ns, std::uint64_t data_bytes, std::uint32_t crc) {
    const std::uint64_t message_bytes = sizeof(Prefix) - offsetof(Prefix, message) + data_bytes;
    return {.chunk_length = sizeof(Prefix) - kRecordPrefixBytes + data_bytes,
            .start_time = time_ns,
            .end_time = time_ns,
            .uncompressed_size = message_bytes,
            .uncompressed_crc = crc,
            .records_length = message_bytes,
            .message_length = message_bytes - kRecordPrefixBytes,
            .log_time = time_ns,
            .publish_time = time_ns};
  }
  std::uint64_t data_bytes() const { return chunk_length - (sizeof(Prefix) - kRecordPrefixBytes); }

  std::uint8_t chunk = kChunk;
  std::uint64_t chunk_length = 0;
  std::uint64_t start_time = 0;
  std::uint64_t end_time = 0;
  std::uint64_t uncompressed_size = 0;
  std::uint32_t uncompressed_crc = 0;
  std::uint32_t compression_length = 0;
  std::uint64_t records_length = 0;
  std::uint8_t message = kMessage;
  std::uint64_t message_length = 0;
  std::uint16_t channel_id = kOnlyId;
  std::uint32_t sequence = 0;
  std::uint64_t log_time = 0;
  std::uint64_t publish_time = 0;
};

std::uint32_t CrcOfFrame(std::string_view frame) {
  return Crc32(frame.substr(offsetof(Prefix, message)));
}

template <class Number>
std::string BytesOf(Number number) {
  return {reinterpret_cast<const char*>(&number), sizeof(number)};
}

std::string Counted(const std::string& text) { return BytesOf<std::uint32_t>(text.size()) + text; }

std::string Record(Opcode opcode, const std::string& content) {
  return BytesOf(opcode) + BytesOf<std::uint64_t>(content.size()) + content;
}

// A file comes after those that it imports.
void AddSchemaFile(const FileDescriptor& file, absl::flat_hash_set<const FileDescriptor*>& added,
                   google::protobuf::FileDescriptorSet& files) {
  if (!added.insert(&file).second) return;
  for (int i = 0; i < file.dependency_count(); ++i)
    AddSchemaFile(*file.dependency(i), added, files);
  file.CopyTo(files.add_file());
}

// MCAP has no checksum for the schema and the channel, so the library's name carries one.
std::string HeaderFor(std::string_view definitions) {
  const std::string library =
      absl::StrCat("safegap ", absl::Hex(Crc32(definitions), absl::kZeroPad8));
  return std::string(kMagic) + Record(kHeader, Counted("") + Counted(library));
}

std::string Preamble(const google::protobuf::Descriptor& type) {
  absl::flat_hash_set<const FileDescriptor*> added;
  google::protobuf::FileDescriptorSet files;
  AddSchemaFile(*type.file(), added, files);
  const std::string id = BytesOf(kOnlyId);
  const std::string definitions =
      Record(kSchema, id + Counted(type.full_name()) + Counted("protobuf") +
                          Counted(files.SerializeAsString())) +
      Record(kChannel, id + id + Counted(type.name()) + Counted("protobuf") + Counted(""));
  return HeaderFor(definitions) + definitions;
}

// The prefix at the start of the bytes, if its lengths and times agree with each other.
std::optional<Prefix> ReadPrefix(std::string_view bytes) {
  Prefix prefix;
  if (bytes.size() < sizeof(prefix) || bytes[0] != kChunk) return std::nullopt;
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
  return CrcOfFrame(frame) == prefix->uncompressed_crc ? frame : std::string_view();
}

// Where the first frame begins, or nothing.
std::optional<std::size_t> SkipPreamble(std::string_view file) {
  const std::size_t header_bytes = HeaderFor("").size();
  if (file.size() < header_bytes) return std::nullopt;
  std::size_t at = header_bytes;
  for (const Opcode opcode : {kSchema, kChannel}) {
    std::uint64_t length = 0;
    if (file.size() - at < kRecordPrefixBytes || file[at] != opcode) return std::nullopt;
    std::memcpy(&length, &file[at + 1], sizeof(length));
    at += kRecordPrefixBytes;
    if (length > file.size() - at) return std::nullopt;
    at += length;
  }
  if (!file.starts_with(HeaderFor(file.substr(header_bytes, at - header_bytes))))
    return std::nullopt;
  return at;
}

absl::StatusOr<McapTail> ReadFrames(std::string_view file,
                                    absl::FunctionRef<absl::Status(std::string_view)> take) {
  const std::optional<std::size_t> first = SkipPreamble(file);
  if (!first || ReadFrame(file.substr(*first)).empty()) {
    return absl::DataLossError("its start is damaged, or it is no file of this server's");
  }
  std::string_view rest = file.substr(*first);
  for (std::string_view frame; !(frame = ReadFrame(rest)).empty();
       rest.remove_prefix(frame.size())) {
    SAFEGAP_RETURN_IF_ERROR(take(frame.substr(sizeof(Prefix))));
  }
  McapTail tail{.offset = std::ssize(file) - std::ssize(rest), .size = std::ssize(rest)};
  const std::optional<Prefix> prefix = ReadPrefix(rest);
  if (rest.size() < sizeof(Prefix) ||
      (prefix && prefix->data_bytes() > rest.size() - sizeof(Prefix))) {
    return tail;
  }
  for (std::size_t at = 1; (at = rest.find(kChunk, at)) != std::string_view::npos; ++at) {
    if (!ReadFrame(rest.substr(at)).empty()) {
      return absl::DataLossError(absl::StrCat("it is damaged at byte ", tail.offset));
    }
  }
  tail.kind = prefix ? McapTail::Kind::kSpoilt : McapTail::Kind::kNoMessage;
  return tail;
}

}  // namespace

std::string_view FrameMcapMessage(std::uint64_t time_ns, const Message& message, int inner_field,
                                  const Message* inner) {
  constexpr std::size_t kLargestKept = std::size_t{32} << 20;
  constexpr std::size_t kFieldPrefixBytes = 15;  // a tag and a length, at their longest
  constexpr std::uint32_t kLengthPrefixed = 2;
  thread_local std::string buffer;
  const std::size_t inner_bytes = inner != nullptr ? inner->ByteSizeLong() : 0;
  const std::size_t room =
      sizeof(Prefix) + message.ByteSizeLong() + kFieldPrefixBytes + inner_bytes;
  if (buffer.size() > std::max(room, kLargestKept)) std::string().swap(buffer);
  if (buffer.size() < room) buffer.resize(room);

  auto* const data = reinterpret_cast<std::uint8_t*>(buffer.data()) + sizeof(Prefix);
  std::uint8_t* end = message.SerializeWithCachedSizesToArray(data);
  if (inner != nullptr) {
    end = CodedOutputStream::WriteTagToArray(inner_field << 3 | kLengthPrefixed, end);
    end = CodedOutputStream::WriteVarint64ToArray(inner_bytes, end);
    end = inner->SerializeWithCachedSizesToArray(end);
  }
  const std::string_view frame(buffer.data(), sizeof(Prefix) + (end - data));
  Prefix prefix = Prefix::For(time_ns, end - data, 0);
  std::memcpy(buffer.data(), &prefix, sizeof(prefix));
  prefix.uncompressed_crc = CrcOfFrame(frame);
  std::memcpy(buffer.data(), &prefix, sizeof(prefix));
  return frame;
}

absl::StatusOr<std::unique_ptr<McapWriter>> McapWriter::Create(const std::filesystem::path& path,
                                                               std::uint64_t time_ns,
                                                               const Message& first) {
  // Not through this thread's buffer, which may hold the frame that the file is being made for.
  std::string start = Preamble(*first.GetDescriptor());
  const std::string data = first.SerializeAsString();
  Prefix prefix = Prefix::For(time_ns, data.size(), 0);
  prefix.uncompressed_crc = CrcOfFrame(BytesOf(prefix) + data);
  start += BytesOf(prefix) + data;

  AtomicFile file(path);
  SAFEGAP_RETURN_IF_ERROR(file.Append(start));
  SAFEGAP_RETURN_IF_ERROR(file.Sync());
  SAFEGAP_RETURN_IF_ERROR(file.Commit());
  SAFEGAP_RETURN_IF_ERROR(SyncFolder(path.parent_path()));
  const int descriptor = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor < 0) return FileError("write", path);
  return std::unique_ptr<McapWriter>(new McapWriter(path, descriptor, std::ssize(start)));
}

McapWriter::McapWriter(std::filesystem::path path, int descriptor, std::int64_t size)
    : path_(std::move(path)), descriptor_(descriptor), size_(size) {}

McapWriter::~McapWriter() { close(descriptor_); }

absl::Status McapWriter::Append(std::string_view frame) {
  for (std::int64_t done = 0; done < std::ssize(frame);) {
    const ssize_t size =
        pwrite(descriptor_, frame.data() + done, frame.size() - done, size_ + done);
    if (size >= 0) {
      done += size;
    } else if (errno != EINTR) {
      absl::Status error = FileError("write", path_);
      // If this fails too, the next frame overwrites the start of this one.
      if (ftruncate(descriptor_, size_) != 0) error.Update(FileError("truncate", path_));
      return error;
    }
  }
  size_ += std::ssize(frame);
  return absl::OkStatus();
}

absl::Status McapWriter::Sync() const {
  return fdatasync(descriptor_) == 0 ? absl::OkStatus() : FileError("sync", path_);
}

absl::StatusOr<McapTail> ReadMcap(const std::filesystem::path& path,
                                  absl::FunctionRef<absl::Status(std::string_view)> take) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return FileError("read", path);
  const absl::Cleanup closer = [descriptor] { close(descriptor); };
  struct stat facts {};
  if (fstat(descriptor, &facts) != 0) return FileError("read", path);
  const auto size = static_cast<std::size_t>(facts.st_size);
  if (size == 0) return ReadFrames({}, take);
  void* const bytes = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  if (bytes == MAP_FAILED) return FileError("read", path);
  const absl::Cleanup unmapper = [&] { munmap(bytes, size); };
  return ReadFrames({static_cast<const char*>(bytes), size}, take);
}

}  // namespace safegap::server
