#ifndef SAFEGAP_SERVER_CHECKPOINT_READER_H_
#define SAFEGAP_SERVER_CHECKPOINT_READER_H_

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "safegap/v1/checkpoint.pb.h"
#include "server/checkpoint/frames.h"
#include "server/fleet/fleet.h"

namespace safegap::server {

// Builds a fleet from a checkpoint that comes in pieces. It trusts nothing: whatever the bytes, the
// fleet that it returns is one that the server can run.
//
// Errors: DATA_LOSS if torn or corrupt, FAILED_PRECONDITION if from a newer release,
// RESOURCE_EXHAUSTED if it does not fit. After one, the reader is of no use.
class CheckpointReader {
 public:
  // Fills `empty`, which comes from Registry::NewFleet.
  explicit CheckpointReader(std::unique_ptr<Fleet> empty);

  absl::Status Feed(std::string_view piece);
  // Call once, after the last piece. The fleet still has the file of the server that saved it.
  absl::StatusOr<std::unique_ptr<Fleet>> Finish();

  // The ID under which the fleet was saved.
  const std::string& fleet_id() const { return fleet_id_; }

 private:
  enum class Stage { kHeader, kBody, kEnded };

  absl::Status Take(const v1::CheckpointRecord& record);
  absl::Status TakeHeader(const v1::CheckpointHeader& header);
  absl::Status TakeLayers(const v1::CheckpointHeader& header);
  absl::Status TakeHistoryPart(const v1::SavedHistoryPart& part);
  absl::Status TakeRosterPart(const v1::SavedRosterPart& part);

  std::unique_ptr<Fleet> fleet_;
  FrameReader frames_;
  Stage stage_ = Stage::kHeader;
  std::uint32_t format_ = 0;
  std::string fleet_id_;
  // Of the roster whose last part is still to come.
  std::vector<Name> roster_vehicle_ids_;
  std::vector<Name> roster_lead_ids_;
  std::vector<bool> roster_unplaced_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_CHECKPOINT_READER_H_
