#include "safegap/client/client.h"

#include <utility>

#include "client/cpp/src/connection.h"
#include "client/cpp/src/pages.h"

namespace safegap::client {

Client::Client(std::shared_ptr<const Connection> connection) : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const std::string& address, const Options& options) {
  if (address.empty()) return absl::InvalidArgumentError("the server's address is empty");
  if (options.deadline <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError("the deadline must be above 0");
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

}  // namespace safegap::client
