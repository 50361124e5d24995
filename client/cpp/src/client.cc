#include "safegap/client/client.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "base/status_macros.h"
#include "client/cpp/src/connection.h"
#include "client/cpp/src/pages.h"

namespace safegap::client {

Client::Client(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const std::string& address, const Options& options) {
  if (address.empty()) return absl::InvalidArgumentError("the server's address is empty");
  if (std::min(options.deadline, options.transfer_deadline) <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError("the deadline must be above 0");
  }
  if (options.tls_certificate.empty() != options.tls_key.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key go together");
  }
  // gRPC aborts on a header that is not printable.
  if (!std::all_of(options.token.begin(), options.token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError("the token must be printable ASCII, with no space");
  }
  return Client(std::make_shared<const Connection>(address, options));
}

Fleet Client::OpenFleet(std::string fleet_id) const { return {connection_, std::move(fleet_id)}; }

absl::StatusOr<std::vector<v1::Fleet>> Client::ListFleets() const {
  return ReadAllPages<v1::ListFleetsRequest>(
      &v1::ListFleetsResponse::mutable_fleets, [&](const v1::ListFleetsRequest& request) {
        return connection_->Call(&Stub::ListFleets, request, nullptr);
      });
}

absl::Status Client::CheckHealth() const { return connection_->CheckHealth(); }

absl::Status Client::ExportFleet(const std::string& fleet_id, std::ostream& out) const {
  v1::ExportFleetRequest request;
  request.set_fleet_id(fleet_id);
  return connection_->Export(request, out).status();
}

absl::StatusOr<v1::Fleet> Client::ImportFleet(const std::string& fleet_id, std::istream& in) const {
  SAFEGAP_ASSIGN_OR_RETURN(const auto response, connection_->Import(fleet_id, nullptr, in));
  return response.fleet();
}

}  // namespace safegap::client
