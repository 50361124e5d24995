#include "server/fleet/history.h"

namespace safegap::server {

History::Place History::PlaceOf(std::uint64_t writer) const {
  const auto found = places_.find(writer);
  return found == places_.end() ? Place() : found->second;
}

void History::SetPlace(std::uint64_t writer, const Place& place) {
  if (Place& own = places_[writer]; place.changed_at >= own.changed_at) own = place;
  pruner_.ForgetOldest(places_, [](const Place& kept) { return kept.changed_at; });
}

void History::TakePlaces(const History& other) {
  for (const auto& [writer, place] : other.places_) SetPlace(writer, place);
}

void History::Note(std::uint64_t writer, Stamp stamp, bool drives) {
  if (writer != 0) SetPlace(writer, {stamp, PlaceOf(writer).changed_at});
  marks_.set_last_writer(writer);
  if (!drives) return;
  if (writer != marks_.driver()) marks_.set_others_drove_at(marks_.driven_at());
  marks_.set_driver(writer);
  marks_.set_driven_at(stamp);
}

Stamp History::OthersDroveAt(std::uint64_t writer) const {
  return writer == marks_.driver() ? marks_.others_drove_at() : marks_.driven_at();
}

}  // namespace safegap::server
