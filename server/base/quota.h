// Server-wide limits that fleets draw on without a shared write for each item.

#ifndef SAFEGAP_SERVER_BASE_QUOTA_H_
#define SAFEGAP_SERVER_BASE_QUOTA_H_

#include <atomic>
#include <cstdint>
#include <limits>

namespace safegap::server {

// Room that nothing uses up, and that sums do not overflow.
inline constexpr std::int64_t kNoLimit = std::numeric_limits<std::int64_t>::max() / 4;

// How many of something all fleets may hold together.
struct Quota {
  std::int64_t limit;
  std::atomic<std::int64_t> used = 0;
};

// One fleet's part of a Quota. Other fleets see it as of the last Publish, so requests that run at
// the same moment can together pass the limit by what they add.
//
// A request is told its room once, at its start. So a replay that is told the same refuses the
// same.
class Share {
 public:
  explicit Share(Quota& quota) : quota_(quota) {}
  Share(const Share&) = delete;
  Share& operator=(const Share&) = delete;
  ~Share() { quota_.used -= published_; }

  // What the limit leaves now. It is below 0 where the limit has been passed.
  std::int64_t Free() const {
    const std::int64_t others = quota_.used.load(std::memory_order_relaxed) - published_;
    return quota_.limit + credit_ - others - held_;
  }
  void Allow(std::int64_t room) { room_ = room; }
  bool HasRoomFor(std::int64_t more) const { return more <= 0 || more <= room_; }
  void Add(std::int64_t change) {
    held_ += change;
    room_ -= change;
  }
  void Publish() {
    if (held_ == published_) return;
    quota_.used += held_ - published_;
    published_ = held_;
  }
  // Frees this much beyond the limit, for a fleet that is about to replace one that holds it.
  void set_credit(std::int64_t credit) { credit_ = credit; }

  std::int64_t held() const { return held_; }
  std::int64_t room() const { return room_; }
  std::int64_t limit() const { return quota_.limit; }

 private:
  Quota& quota_;
  std::int64_t held_ = 0;
  std::int64_t published_ = 0;
  std::int64_t credit_ = 0;
  std::int64_t room_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_QUOTA_H_
