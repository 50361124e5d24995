// ExportFleet, ImportFleet and RestoreFleet. Each step of a call handles one piece, so that a
// transfer of any size holds up neither its fleet nor a thread.

#ifndef SAFEGAP_SERVER_SERVICE_TRANSFERS_H_
#define SAFEGAP_SERVER_SERVICE_TRANSFERS_H_

#include <memory>

#include "server/registry/registry.h"
#include "server/rpc/method.h"
#include "server/service/tokens.h"

namespace safegap::server {

std::unique_ptr<Handler> MakeExporter(Registry& fleets, const Grant& grant);
std::unique_ptr<Handler> MakeImporter(Registry& fleets, const Grant& grant);
std::unique_ptr<Handler> MakeRestorer(Registry& fleets, const Grant& grant);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_TRANSFERS_H_
