#include "server/journal/journal.h"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/files.h"
#include "base/status_macros.h"

namespace safegap::server {

Journal::Journal(std::filesystem::path folder, std::vector<std::filesystem::path> earlier,
                 v1::JournalRecord start)
    : folder_(std::move(folder)), start_(std::move(start)), set_aside_(std::move(earlier)) {
  for (const std::filesystem::path& path : set_aside_) {
    std::uint64_t number = 0;
    if (absl::SimpleAtoi(path.stem().string(), &number)) next_number_ = number + 1;
  }
  syncer_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any stopped;
    while (!stopped.wait_for(lock, stop, std::chrono::seconds(1),
                             [&] { return stop.stop_requested(); })) {
      Sync().IgnoreError();  // It is counted, which brings a checkpoint on.
    }
  });
}

absl::StatusOr<std::shared_ptr<Journal::File>> Journal::MakeFile() {
  const std::string name = absl::StrFormat("%012d", next_number_++).append(kExtension);
  auto file = std::make_shared<File>();
  SAFEGAP_ASSIGN_OR_RETURN(file->writer,
                           McapWriter::Create(folder_ / name, start_.stamp(), start_));
  return file;
}

absl::Status Journal::OpenLocked() {
  if (current_ != nullptr) return absl::OkStatus();
  SAFEGAP_ASSIGN_OR_RETURN(current_, MakeFile());
  return absl::OkStatus();
}

absl::Status Journal::Open() {
  const MutexLock lock(mutex_);
  return OpenLocked();
}

absl::Status Journal::Append(const v1::JournalRecord& record,
                             const google::protobuf::Message* request) {
  const std::string_view frame =
      FrameMcapMessage(record.stamp(), record, {{v1::JournalRecord::kRequestFieldNumber, request}});
  const MutexLock lock(mutex_);
  absl::Status status = OpenLocked();
  if (request != nullptr && bytes_ > 0 && std::ssize(frame) > room_) {
    status = absl::UnavailableError("the disk is nearly full, and checkpoints need the rest");
  }
  if (status.ok()) status = current_->writer->Append(frame);
  if (!status.ok()) {
    ++failures_;
    return absl::ResourceExhaustedError(absl::StrCat(
        "the request was not taken, since --state-dir cannot hold it: ", status.message()));
  }
  current_->unsynced = true;
  bytes_ += std::ssize(frame);
  room_ -= std::ssize(frame);
  return absl::OkStatus();
}

absl::Status Journal::Sync() {
  const MutexLock sync_lock(sync_mutex_);
  std::vector<std::shared_ptr<File>> files;
  {
    const MutexLock lock(mutex_);
    files = former_;
    if (current_ != nullptr) files.push_back(current_);
  }
  for (const std::shared_ptr<File>& file : files) {
    if (!file->unsynced.exchange(false)) continue;
    if (const absl::Status status = file->writer->Sync(); !status.ok()) {
      file->unsynced = true;
      ++failures_;
      return absl::DataLossError(
          absl::StrCat("the change is in force, but may not be on the disk: ", status.message()));
    }
  }
  return absl::OkStatus();
}

void Journal::SetAside() {
  if (current_ == nullptr) return;
  set_aside_.push_back(current_->writer->path());
  former_.push_back(std::move(current_));
  bytes_ = 0;
}

void Journal::Rotate() {
  if (bytes_ == 0) return;
  // A complete journal always has a file, since its start is what says that nothing was lost.
  std::shared_ptr<File> next;
  if (start_.start().complete()) {
    next = MakeFile().value_or(nullptr);
    if (next == nullptr) return;
  }
  const MutexLock lock(mutex_);
  SetAside();
  current_ = std::move(next);
}

absl::Status Journal::Cut() {
  std::vector<std::shared_ptr<File>> closing;  // outside the lock, as freeing a file takes a while
  {
    const MutexLock lock(mutex_);
    closing.swap(former_);
  }
  for (; !set_aside_.empty(); set_aside_.erase(set_aside_.begin())) {
    SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(set_aside_.front()));
  }
  return absl::OkStatus();
}

absl::Status Journal::Discard() {
  {
    const MutexLock lock(mutex_);
    SetAside();
  }
  return Cut();
}

}  // namespace safegap::server
