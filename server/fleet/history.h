#ifndef SAFEGAP_SERVER_FLEET_HISTORY_H_
#define SAFEGAP_SERVER_FLEET_HISTORY_H_

#include <cstddef>
#include <cstdint>
#include <unordered_map>

#include "safegap/v1/checkpoint.pb.h"
#include "server/base/pruner.h"
#include "server/base/stamp.h"

namespace safegap::server {

// Who has changed one copy of a fleet, and when. A writer's ID is 0 if its request names none.
class History {
 public:
  struct Place {
    Stamp changed_at = 0;
    Stamp previous = 0;
  };
  using Places = std::unordered_map<std::uint64_t, Place>;

  // checkpoint.proto explains them. `configured_at` and `layers` are set only in a checkpoint.
  v1::SavedHistory& marks() { return marks_; }
  const v1::SavedHistory& marks() const { return marks_; }
  const Places& places() const { return places_; }

  // Zeros for a writer that it does not know.
  Place PlaceOf(std::uint64_t writer) const;
  // Keeps the later of this place and any that the writer has.
  void SetPlace(std::uint64_t writer, const Place& place);
  // The same for each writer of another copy.
  void TakePlaces(const History& other);

  // Notes a request that was taken. It `drives` unless it only changes a config.
  void Note(std::uint64_t writer, Stamp stamp, bool drives);
  // When anyone but `writer` last changed a vehicle.
  Stamp OthersDroveAt(std::uint64_t writer) const;
  // Whether the writer is known to have lost none of its states, where others may have.
  bool Trusts(std::uint64_t writer) const {
    return writer != 0 && writer == marks_.trusted_writer();
  }

 private:
  // A writer that is forgotten is refused once, and restores.
  static constexpr std::size_t kMostWriters = 1 << 16;

  v1::SavedHistory marks_;
  Places places_;
  Pruner pruner_{kMostWriters};
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_HISTORY_H_
