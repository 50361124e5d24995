#ifndef SAFEGAP_SERVER_REGISTRY_RESTORE_H_
#define SAFEGAP_SERVER_REGISTRY_RESTORE_H_

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "safegap/v1/transfer.pb.h"
#include "server/checkpoint/reader.h"
#include "server/registry/registry.h"

namespace safegap::server {

// One call of RestoreFleet: it gathers a writer's spare, and gives the server what that lacks.
// docs/recovery.md has the rules. After an error it is of no use.
class Restoration {
 public:
  // Decodes one of the spare's requests, within the server's limits.
  using Decode = absl::FunctionRef<absl::Status(const std::string&, google::protobuf::Message&)>;

  // `first` names the fleet and the writer.
  Restoration(Registry& fleets, const v1::RestoreFleetRequest& first);

  absl::Status Take(const v1::RestoreFleetRequest& piece, Decode decode);
  // Call once, after the last piece.
  absl::Status Finish(v1::Receipt& receipt);

 private:
  absl::Status TakeLayers(const LayerList& layers);
  absl::Status TakeHistory(const v1::RestoreFleetRequest& piece, Decode decode);
  // Makes `replayed_` from the export or, with none, as a new fleet.
  absl::Status EndExport();
  // Puts `replayed_` in place of the server's copy, if it is the better. Returns whether it did.
  absl::StatusOr<bool> Replace(v1::Receipt& receipt);

  Registry& fleets_;
  const std::string fleet_id_;
  const v1::Writer writer_;
  Layers layers_;
  std::int64_t layer_bytes_ = 0;
  std::optional<CheckpointReader> export_;
  std::unique_ptr<Fleet> replayed_;
  bool history_failed_ = false;  // the rest of it is ignored, and the vehicles start cold
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_RESTORE_H_
