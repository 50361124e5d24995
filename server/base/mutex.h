// The server's lock. It wraps std::mutex because ThreadSanitizer cannot see into the packaged
// absl::Mutex, and it lets background work give way to ticks.

#ifndef SAFEGAP_SERVER_BASE_MUTEX_H_
#define SAFEGAP_SERVER_BASE_MUTEX_H_

#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>

#include "absl/base/thread_annotations.h"

namespace safegap::server {

class ABSL_LOCKABLE Mutex {
 public:
  void Lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    if (mutex_.try_lock()) return;
    ++waiting_;
    mutex_.lock();
    --waiting_;
  }

  // Lets those who already wait go first, for a few milliseconds at the most. Without this, a scan
  // that locks again and again would win every time against a thread that must first wake.
  void LockLast() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    for (int i = 0; i < 20 && waiting_ > 0; ++i) {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
    mutex_.lock();
  }

  void Unlock() ABSL_UNLOCK_FUNCTION() { mutex_.unlock(); }

 private:
  std::mutex mutex_;
  std::atomic<int> waiting_ = 0;
};

enum class Urgency { kRequest, kBackground };

// Holds a Mutex for a scope.
class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(Mutex& mutex, Urgency urgency = Urgency::kRequest)
      ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex)
      : mutex_(mutex) {
    if (urgency == Urgency::kRequest) {
      mutex.Lock();
    } else {
      mutex.LockLast();
    }
  }
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;
  ~MutexLock() ABSL_UNLOCK_FUNCTION() { mutex_.Unlock(); }

 private:
  Mutex& mutex_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_MUTEX_H_
