// What the answers so far have promised, of each thing ahead and of the edge of the sensor's range.

#ifndef SAFEGAP_TESTS_SERVER_FALSIFIER_PROMISES_H_
#define SAFEGAP_TESTS_SERVER_FALSIFIER_PROMISES_H_

#include <algorithm>
#include <array>
#include <utility>

#include "tests/server/falsifier/world.h"

namespace safegap::falsifier {

// Of one quantity: h, or the gap.
class Promises {
 public:
  // The claim that it stays at or above 0 toward that place, or null if none was made.
  const char* owed(int place) const { return all_.at(place).owed; }

  // Whether the next answer must renew the promise: it has been made of all that there is.
  bool stand() const {
    return std::ranges::any_of(all_, &Promise::counts) &&
           std::ranges::all_of(all_,
                               [](const Promise& one) { return one.standing || !one.counts; });
  }

  // Follows each thing to its new place, and ends the promises about what has gone.
  void Follow(const World::Readings& readings, bool has_range) {
    std::swap(all_[kLead], all_.at(readings.swapped));
    if (readings.another_lead) End(kLead);
    for (int place = 0; place <= kPlaces; ++place) {
      const bool counts =
          place == kEdge ? has_range
                         : readings.ahead.at(place).listed || readings.ahead.at(place).beyond_range;
      if (!counts) End(place);
      all_.at(place).counts = counts;
    }
  }

  // The latest answer does not speak of that place after all.
  void Exempt(int place) { all_.at(place) = {}; }

  // An answer has made it. One that was owed before keeps its claim.
  void Make(const char* claim) {
    for (Promise& one : all_) {
      if (one.counts && !one.standing) one = {.owed = claim, .standing = true, .counts = true};
    }
  }
  void Reword(const char* claim) {
    for (Promise& one : all_) one.owed = one.owed != nullptr ? claim : nullptr;
  }
  // What is owed stays owed, but need not be promised again.
  void Lapse() {
    for (Promise& one : all_) one.standing = false;
  }
  void End(int place) { all_.at(place) = {.counts = all_.at(place).counts}; }
  void EndAll() {
    for (int place = 0; place <= kPlaces; ++place) End(place);
  }

 private:
  static constexpr int kEdge = kPlaces;

  struct Promise {
    const char* owed = nullptr;
    bool standing = false;
    bool counts = false;  // the latest answer speaks of this place
  };

  std::array<Promise, kPlaces + 1> all_;
};

}  // namespace safegap::falsifier

#endif  // SAFEGAP_TESTS_SERVER_FALSIFIER_PROMISES_H_
