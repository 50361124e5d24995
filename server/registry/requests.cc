#include "server/registry/requests.h"

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "absl/strings/escaping.h"
#include "base/status_macros.h"
#include "core/analysis/truck_loop.h"
#include "server/fleet/errors.h"
#include "server/registry/scan.h"
#include "server/tick/describe.h"

namespace safegap::server {
namespace {

using IfAbsent = Registry::IfAbsent;

// Which IDs a page holds: the first `size` of those that come after `after`.
struct PageRange {
  template <class Request>
  static absl::StatusOr<PageRange> Of(const Request& request) {
    PageRange range{request.page_size() == 0 ? 100 : std::min(request.page_size(), 1000U), {}};
    if (request.page_token().empty()) return range;
    std::string text;
    if (!absl::WebSafeBase64Unescape(request.page_token(), &text) || !text.starts_with('>')) {
      return absl::InvalidArgumentError("page_token is not the next_page_token of a page");
    }
    range.after = text.substr(1);
    return range;
  }
  // The prefix keeps the token of the empty fleet ID from being empty.
  static std::string TokenAfter(const std::string& id) {
    return absl::WebSafeBase64Escape(">" + id);
  }

  bool Reaches(std::string_view id) const { return !after || id > *after; }

  std::size_t size;
  std::optional<std::string> after;
};

}  // namespace

std::vector<std::string> WarningsFor(const Profile& profile) {
  std::vector<std::string> warnings = ConfigWarnings(profile.merged);
  if (std::optional<std::string> warning = analysis::StabilityWarning(profile.parameters)) {
    warnings.push_back(*std::move(warning));
  }
  return warnings;
}

absl::Status Handle(Registry& fleets, const v1::ConfigureRequest& request,
                    v1::ConfigureResponse& response) {
  SAFEGAP_RETURN_IF_ERROR(
      CheckBatch("vehicle_ids", request.vehicle_ids_size(), fleets.options().max_batch));
  absl::StatusOr<ProfilePtr> profile;
  SAFEGAP_RETURN_IF_ERROR(
      ChangeFleet(fleets, request, IfAbsent::kCreate, [&](const TickContext& context) {
        profile = context.fleet.Configure(request);
        return profile.status();
      }));
  response.Clear();
  *response.mutable_config() = ToMessage((*profile)->parameters.config());
  for (std::string& warning : WarningsFor(**profile)) response.add_warnings(std::move(warning));
  return absl::OkStatus();
}

absl::Status Handle(Registry& fleets, const v1::GetVehicleRequest& request,
                    v1::GetVehicleResponse& response) {
  return fleets.Read(request.fleet_id(), Urgency::kRequest, [&](const Fleet& fleet) {
    const absl::StatusOr<Slot> slot = fleet.FindKnown(request.vehicle_id());
    if (slot.ok()) *response.mutable_vehicle() = DescribeVehicle(fleet, *slot);
    return slot.status();
  });
}

absl::Status Handle(Registry& fleets, const v1::ListVehiclesRequest& request,
                    v1::ListVehiclesResponse& response) {
  SAFEGAP_ASSIGN_OR_RETURN(const PageRange range, PageRange::Of(request));
  // One more than a page shows whether there is another.
  std::set<std::string, std::less<>> ids;
  if (const std::shared_ptr<HostedFleet> hosted = fleets.Find(request.fleet_id())) {
    ScanBlocks(*hosted, [&](const Block& block, std::uint32_t) {
      ForEachLane(block.present, [&](int lane) {
        const std::string_view id = block.ids[lane].view();
        if (!range.Reaches(id) || (ids.size() > range.size && id > *ids.rbegin())) return;
        ids.emplace(id);
        if (ids.size() > range.size + 1) ids.erase(std::prev(ids.end()));
      });
    });
  }
  response.Clear();
  if (ids.size() > range.size) {
    ids.erase(std::prev(ids.end()));
    response.set_next_page_token(PageRange::TokenAfter(*ids.rbegin()));
  }
  auto next = ids.begin();
  do {
    SAFEGAP_RETURN_IF_ERROR(
        fleets.Read(request.fleet_id(), Urgency::kBackground, [&](const Fleet& fleet) {
          for (int i = 0; i < 32 && next != ids.end(); ++i, ++next) {
            const absl::StatusOr<Slot> slot = fleet.FindKnown(*next);
            if (slot.ok()) *response.add_vehicles() = DescribeVehicle(fleet, *slot);
          }
          return absl::OkStatus();
        }));
  } while (next != ids.end());
  return absl::OkStatus();
}

absl::Status Handle(Registry& fleets, const v1::ResetVehicleRequest& request,
                    v1::ResetVehicleResponse& /*response*/) {
  return ChangeFleet(fleets, request, IfAbsent::kNotFound, [&](const TickContext& context) {
    return context.fleet.ResetVehicle(request.vehicle_id());
  });
}

absl::Status Handle(Registry& fleets, const v1::DeleteVehicleRequest& request,
                    v1::DeleteVehicleResponse& /*response*/) {
  return ChangeFleet(fleets, request, IfAbsent::kNotFound, [&](const TickContext& context) {
    return context.fleet.DeleteVehicle(request.vehicle_id());
  });
}

absl::Status Handle(Registry& fleets, const v1::GetFleetRequest& request,
                    v1::GetFleetResponse& response) {
  return fleets.Read(request.fleet_id(), Urgency::kRequest, [&](const Fleet& fleet) {
    *response.mutable_fleet() = DescribeFleet(request.fleet_id(), fleet);
    return absl::OkStatus();
  });
}

absl::Status Handle(Registry& fleets, const v1::ListFleetsRequest& request,
                    absl::FunctionRef<bool(std::string_view)> visible,
                    v1::ListFleetsResponse& response) {
  SAFEGAP_ASSIGN_OR_RETURN(const PageRange range, PageRange::Of(request));
  response.Clear();
  for (const std::shared_ptr<HostedFleet>& hosted : fleets.All()) {
    if (!range.Reaches(hosted->id) || !visible(hosted->id)) continue;
    const MutexLock lock(hosted->mutex, Urgency::kBackground);
    if (hosted->fleet == nullptr) continue;
    if (std::cmp_equal(response.fleets_size(), range.size)) {
      response.set_next_page_token(PageRange::TokenAfter(response.fleets().rbegin()->fleet_id()));
      break;
    }
    *response.add_fleets() = DescribeFleet(hosted->id, *hosted->fleet);
  }
  return absl::OkStatus();
}

}  // namespace safegap::server
