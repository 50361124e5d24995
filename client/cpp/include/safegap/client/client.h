// The C++ client of a safegap server.
//
//   absl::StatusOr<Client> client = Client::Connect("127.0.0.1:50051");
//   Fleet fleet = client->OpenFleet("trucks");
//   absl::StatusOr<v1::FilterResponse> answer = fleet.Filter(tick);

#ifndef SAFEGAP_CLIENT_CLIENT_H_
#define SAFEGAP_CLIENT_CLIENT_H_

#include <cstddef>
#include <iosfwd>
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
  // The longest wait for a whole export, import or restore.
  absl::Duration transfer_deadline = absl::Minutes(10);

  // Whether a Fleet survives the loss of its server. It then keeps a spare, and offers it to
  // whichever replica answers within `deadline`. Any number of clients may do so for one fleet.
  bool recover = true;
  // The requests kept for that take at most this much memory, or the size of the export if larger.
  std::size_t max_journal_bytes = std::size_t{256} << 20;

  // TLS is on if `tls` is, or any of the next four is set. They hold PEM text, not paths.
  bool tls = false;
  std::string tls_ca;           // that signed the server's certificate; else the system's
  std::string tls_certificate;  // the client's own, for mutual TLS
  std::string tls_key;
  std::string tls_server_name;  // in the server's certificate, if not the address's host
  // A bearer token.
  std::string token;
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

  // OK if gRPC's standard health check says that the server is serving.
  absl::Status CheckHealth() const;

  // Stream a fleet of any size, in the checkpoint format. A simulation that saves or rolls back its
  // own fleet uses Fleet::Export and Fleet::Import.
  absl::Status ExportFleet(const std::string& fleet_id, std::ostream& out) const;
  absl::StatusOr<v1::Fleet> ImportFleet(const std::string& fleet_id, std::istream& in) const;

 private:
  explicit Client(std::shared_ptr<const Connection> connection);

  std::shared_ptr<const Connection> connection_;
};

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CLIENT_H_
