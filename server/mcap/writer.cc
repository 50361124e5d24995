#include "server/mcap/writer.h"

#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "google/protobuf/descriptor.pb.h"
#include "google/protobuf/io/coded_stream.h"
#include "server/mcap/records.h"

namespace safegap::server {
namespace {

using google::protobuf::FileDescriptor;
using google::protobuf::Message;
using google::protobuf::io::CodedOutputStream;

// A file comes after those that it imports.
void AddSchemaFile(const FileDescriptor& file, absl::flat_hash_set<const FileDescriptor*>& added,
                   google::protobuf::FileDescriptorSet& files) {
  if (!added.insert(&file).second) return;
  for (int i = 0; i < file.dependency_count(); ++i)
    AddSchemaFile(*file.dependency(i), added, files);
  file.CopyTo(files.add_file());
}

// The records of the schema and the channel.
std::string DefinitionsOf(const google::protobuf::Descriptor& type) {
  using mcap::Counted;
  absl::flat_hash_set<const FileDescriptor*> added;
  google::protobuf::FileDescriptorSet files;
  AddSchemaFile(*type.file(), added, files);
  const std::string id = mcap::BytesOf(mcap::kOnlyId);
  return Record(mcap::kSchema, id + Counted(type.full_name()) + Counted("protobuf") +
                                   Counted(files.SerializeAsString())) +
         Record(mcap::kChannel, id + id + Counted(type.name()) + Counted("protobuf") + Counted(""));
}

std::string_view FrameIn(std::string& buffer, std::uint64_t time_ns, const Message& message,
                         std::initializer_list<InnerMessage> inner) {
  constexpr std::size_t kLargestKept = std::size_t{32} << 20;
  constexpr std::size_t kFieldPrefixBytes = 15;  // a tag and a length, at their longest
  constexpr std::uint32_t kLengthPrefixed = 2;
  std::size_t room = sizeof(mcap::Prefix) + message.ByteSizeLong();
  for (const auto& [field, value] : inner) {
    if (value != nullptr) room += kFieldPrefixBytes + value->ByteSizeLong();
  }
  if (buffer.size() > std::max(room, kLargestKept)) std::string().swap(buffer);
  if (buffer.size() < room) buffer.resize(room);

  auto* const data = reinterpret_cast<std::uint8_t*>(buffer.data()) + sizeof(mcap::Prefix);
  std::uint8_t* end = message.SerializeWithCachedSizesToArray(data);
  for (const auto& [field, value] : inner) {
    if (value == nullptr) continue;
    end = CodedOutputStream::WriteTagToArray(field << 3 | kLengthPrefixed, end);
    end = CodedOutputStream::WriteVarint64ToArray(value->GetCachedSize(), end);
    end = value->SerializeWithCachedSizesToArray(end);
  }
  const std::string_view frame(buffer.data(), sizeof(mcap::Prefix) + (end - data));
  mcap::Prefix prefix = mcap::Prefix::For(time_ns, end - data, 0);
  std::memcpy(buffer.data(), &prefix, sizeof(prefix));
  prefix.uncompressed_crc = mcap::CrcOfFrame(frame);
  std::memcpy(buffer.data(), &prefix, sizeof(prefix));
  return frame;
}

std::uint64_t TimeOf(std::string_view frame) {
  mcap::Prefix prefix;
  std::memcpy(&prefix, frame.data(), sizeof(prefix));
  return prefix.log_time;
}

}  // namespace

std::string_view FrameMcapMessage(std::uint64_t time_ns, const Message& message,
                                  std::initializer_list<InnerMessage> inner) {
  thread_local std::string buffer;
  return FrameIn(buffer, time_ns, message, inner);
}

absl::StatusOr<std::unique_ptr<McapWriter>> McapWriter::Create(const std::filesystem::path& path,
                                                               std::uint64_t time_ns,
                                                               const Message& first, Index index) {
  std::unique_ptr<McapWriter> writer(new McapWriter(path));
  const std::string definitions = DefinitionsOf(*first.GetDescriptor());
  std::string start = mcap::HeaderFor(definitions) + definitions;
  // Not this thread's buffer, which may hold the frame that the file is being made for.
  std::string buffer;
  const std::string_view frame = FrameIn(buffer, time_ns, first, {});
  if (index == Index::kKept) {
    writer->summary_.emplace(definitions).Add(time_ns, start.size(), frame.size());
  }
  start.append(frame).append(writer->TrailerOf(frame));

  AtomicFile file(path);
  SAFEGAP_RETURN_IF_ERROR(file.Append(start));
  SAFEGAP_RETURN_IF_ERROR(file.Sync());
  SAFEGAP_RETURN_IF_ERROR(file.Commit());
  SAFEGAP_RETURN_IF_ERROR(SyncFolder(path.parent_path()));
  writer->descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  if (writer->descriptor_ < 0) return FileError("write", path);
  writer->size_ = std::ssize(start);
  return writer;
}

McapWriter::McapWriter(std::filesystem::path path) : path_(std::move(path)) {}

McapWriter::~McapWriter() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::string McapWriter::TrailerOf(std::string_view frame) const {
  return summary_ ? mcap::BytesOf(mcap::MessageIndex{.log_time = TimeOf(frame)}) : "";
}

absl::Status McapWriter::Write(std::string_view first, std::string_view second) {
  std::int64_t end = size_;
  while (!first.empty() || !second.empty()) {
    const iovec pieces[] = {{const_cast<char*>(first.data()), first.size()},
                            {const_cast<char*>(second.data()), second.size()}};
    const ssize_t size = pwritev(descriptor_, pieces, std::size(pieces), end);
    if (size >= 0) {
      const std::size_t of_first = std::min<std::size_t>(size, first.size());
      first.remove_prefix(of_first);
      second.remove_prefix(size - of_first);
      end += size;
    } else if (errno != EINTR) {
      absl::Status error = FileError("write", path_);
      // If this fails too, the next frame overwrites the start of this one.
      if (ftruncate(descriptor_, size_) != 0) error.Update(FileError("truncate", path_));
      return error;
    }
  }
  size_ = end;
  return absl::OkStatus();
}

absl::Status McapWriter::Append(std::string_view frame) {
  const std::int64_t offset = size_;
  SAFEGAP_RETURN_IF_ERROR(Write(frame, TrailerOf(frame)));
  if (summary_) summary_->Add(TimeOf(frame), offset, frame.size());
  return absl::OkStatus();
}

absl::Status McapWriter::Finish() {
  if (!summary_) return absl::OkStatus();
  SAFEGAP_RETURN_IF_ERROR(Write(summary_->BytesAt(size_), {}));
  summary_.reset();
  return absl::OkStatus();
}

absl::Status McapWriter::Sync() const {
  return fdatasync(descriptor_) == 0 ? absl::OkStatus() : FileError("sync", path_);
}

}  // namespace safegap::server
