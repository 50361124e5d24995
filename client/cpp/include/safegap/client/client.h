// The C++ client of a safegap server.
//
//   absl::StatusOr<Client> client = Client::Connect("127.0.0.1:50051");
//   Fleet fleet = client->OpenFleet("trucks");
//   absl::StatusOr<v1::FilterResponse> answer = fleet.Filter(tick);

#ifndef SAFEGAP_CLIENT_CLIENT_H_
#define SAFEGAP_CLIENT_CLIENT_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "safegap/client/fleet.h"
#include "safegap/v1/fleet.pb.h"

namespace safegap::client {

struct Options {
  // The longest wait for one call, or for one tick on a stream. Beyond it: DEADLINE_EXCEEDED.
  absl::Duration deadline = absl::Seconds(30);
  // Whether a call waits, within its deadline, for a server that is not up. If not: UNAVAILABLE.
  bool wait_for_server = false;
};

// One connection to a server, made at the first call and made again when it breaks.
// Thread-safe. Copies share the connection.
class Client {
 public:
  // `address` is HOST:PORT, or any other gRPC target. INVALID_ARGUMENT names a bad option.
  static absl::StatusOr<Client> Connect(const std::string& address, const Options& options = {});

  // Calls nothing: a fleet appears with its first config or tick. It may outlive the Client.
  Fleet OpenFleet(std::string fleet_id) const;

  // Every fleet that the caller may use, in the byte order of their IDs.
  absl::StatusOr<std::vector<v1::Fleet>> ListFleets() const;

 private:
  explicit Client(std::shared_ptr<const Connection> connection);

  std::shared_ptr<const Connection> connection_;
};

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CLIENT_H_
