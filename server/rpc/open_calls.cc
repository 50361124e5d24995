#include "server/rpc/open_calls.h"

#include <algorithm>
#include <tuple>
#include <vector>

#include "absl/strings/str_cat.h"

namespace safegap::server {
namespace {

absl::Status AtLimit(const char* who, int limit, const char* what, const char* flag) {
  return absl::ResourceExhaustedError(
      absl::StrCat(who, " has its limit of ", limit, " open ", what, "; see ", flag));
}

}  // namespace

absl::Status OpenCalls::Add(Entry& entry) {
  const bool streams = entry.kind != Method::Kind::kUnary;
  const bool transfers = entry.kind == Method::Kind::kTransfer;
  if (streams) entry.peer = entry.context->peer();
  const MutexLock lock(mutex_);
  if (streams) {
    if (streams_ >= options_.max_streams) {
      return AtLimit("the server", options_.max_streams, "streams", "--max-streams");
    }
    if (transfers && transfers_ >= options_.max_transfers) {
      return AtLimit("the server", options_.max_transfers, "exports, imports and restores",
                     "--max-transfers");
    }
    int& of_peer = streams_by_peer_[entry.peer];
    if (of_peer >= options_.max_connection_streams) {
      return AtLimit("this connection", of_peer, "streams", "--max-connection-streams");
    }
    ++of_peer;
    ++streams_;
    transfers_ += transfers ? 1 : 0;
  }
  entries_.insert(&entry);
  return absl::OkStatus();
}

void OpenCalls::Remove(Entry& entry) {
  const MutexLock lock(mutex_);
  entries_.erase(&entry);
  if (entry.kind == Method::Kind::kUnary) return;
  --streams_;
  transfers_ -= entry.kind == Method::Kind::kTransfer ? 1 : 0;
  if (--streams_by_peer_[entry.peer] == 0) streams_by_peer_.erase(entry.peer);
}

void OpenCalls::CancelStalled(double now_s) {
  // A client that is reading a large answer is blocked too, but not for this long.
  constexpr double kLeastStallS = 1;
  const MutexLock lock(mutex_, Urgency::kBackground);
  std::vector<std::tuple<double, std::int64_t, Entry*>> blocked;
  std::int64_t unsent_bytes = 0;
  for (Entry* entry : entries_) {
    const double since_s = entry->blocked_since_s;
    if (since_s == Entry::kNotBlocked) continue;
    blocked.emplace_back(since_s, entry->unsent_bytes, entry);
    unsent_bytes += std::get<1>(blocked.back());
  }
  std::sort(blocked.begin(), blocked.end());
  for (const auto& [since_s, bytes, entry] : blocked) {
    const bool crowding = bytes > 0 && unsent_bytes > options_.max_buffer_bytes;
    if (now_s - since_s < (crowding ? kLeastStallS : options_.stall_timeout_s)) continue;
    entry->blocked_since_s = Entry::kNotBlocked;
    entry->context->TryCancel();
    unsent_bytes -= bytes;
    ++cancelled_;
  }
}

int OpenCalls::streams() const {
  const MutexLock lock(mutex_);
  return streams_;
}

}  // namespace safegap::server
