// The change to one layer of config that a command line asks for.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_FLEET_LAYER_EDIT_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_FLEET_LAYER_EDIT_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/cli/fleet/layers.h"
#include "safegap/v1/config.pb.h"

namespace safegap::cli {

// Sets some fields and unsets others. It keeps the rest, unless it replaces the layer.
class LayerEdit {
 public:
  // INVALID_ARGUMENT if `unset` names no field or one that is also set, or if nothing would change.
  static absl::StatusOr<LayerEdit> Create(const v1::VehicleConfig& set,
                                          const std::vector<std::string>& unset, bool replace);

  v1::VehicleConfig AppliedTo(v1::VehicleConfig layer) const;

  // The fields that it sets in that layer, or takes from it.
  std::vector<LayerField> FieldsChangedIn(const v1::VehicleConfig& layer) const;
  const std::vector<LayerField>& unset() const { return unset_; }

 private:
  v1::VehicleConfig set_;
  std::vector<LayerField> unset_;
  bool replace_ = false;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_FLEET_LAYER_EDIT_H_
