#ifndef SAFEGAP_SERVER_REGISTRY_IMPORT_H_
#define SAFEGAP_SERVER_REGISTRY_IMPORT_H_

#include <memory>

#include "absl/status/status.h"
#include "safegap/v1/transfer.pb.h"
#include "server/registry/registry.h"

namespace safegap::server {

// Makes a fleet that a CheckpointReader has filled the truth, whatever the server or any spare
// held. `request` is the first of its stream.
absl::Status ImportFleet(Registry& fleets, const v1::ImportFleetRequest& request,
                         std::unique_ptr<Fleet> fleet, v1::ImportFleetResponse& response);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_IMPORT_H_
