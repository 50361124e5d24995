#ifndef SAFEGAP_SERVER_CHECKPOINT_WRITER_H_
#define SAFEGAP_SERVER_CHECKPOINT_WRITER_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "safegap/v1/checkpoint.pb.h"
#include "safegap/v1/journal.pb.h"
#include "server/checkpoint/frames.h"
#include "server/fleet/fleet.h"

namespace safegap::server {

// Writes a fleet as it was at one moment, a piece at a time. Only the constructor needs the fleet's
// lock, and it copies no vehicle; ticks go on meanwhile, and the fleet may even end.
class CheckpointWriter {
 public:
  enum class With { kNoHistory, kHistory };

  CheckpointWriter(std::string_view fleet_id, Fleet& fleet, With with = With::kNoHistory);

  bool done() const { return done_; }
  // The next piece, of a few hundred kilobytes and never more than 2 MiB. Call only until done.
  std::string Next();
  // The same, as the journal and recordings keep it.
  void Next(v1::JournalSnapshot& piece) {
    piece.set_data(Next());
    piece.set_last(done_);
  }
  // Roughly the memory that it alone holds once ticks have changed every vehicle.
  std::size_t held_bytes() const { return std::size_t{end_slot_ - next_slot_} * 512; }

 private:
  const Block& block_of(Slot slot) const;
  void WriteHistoryPart(v1::SavedHistoryPart& part);
  void WriteRosterPart(v1::SavedRosterPart& part);
  void WriteVehicles(v1::SavedVehicles& vehicles);

  v1::CheckpointRecord header_;                          // empty once it is written
  std::vector<std::pair<std::string, Roster>> rosters_;  // still to write, the next one last
  bool with_history_;
  // Still to write.
  std::vector<std::pair<std::uint64_t, History::Place>> writers_;
  std::vector<std::pair<std::string, Layer>> removals_;
  std::size_t roster_position_ = 0;
  BlockStore::Pages pages_;
  Slot next_slot_ = 0;
  Slot end_slot_;
  FrameWriter frames_;
  bool done_ = false;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_CHECKPOINT_WRITER_H_
