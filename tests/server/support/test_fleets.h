#ifndef SAFEGAP_TESTS_SERVER_SUPPORT_TEST_FLEETS_H_
#define SAFEGAP_TESTS_SERVER_SUPPORT_TEST_FLEETS_H_

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "server/registry/requests.h"

namespace safegap::server::testing {

// Ends the program, saying what was expected, unless it holds. Fuzzers have no GoogleTest.
void Require(bool condition, std::string_view what);
void Require(const absl::Status& status);

// Adds a truck that follows at its ease, and its lead's speed.
v1::VehicleState& AddTruck(v1::FilterRequest& request, const std::string& id, double time_s);

// A server's fleets, with no socket. It is as thread-safe as they are.
class TestFleets {
 public:
  explicit TestFleets(const FleetOptions& options = {});

  Registry& registry() const { return *registry_; }

  // These must succeed.
  template <class Response, class Request>
  Response Ask(const Request& request) const {
    Response response;
    Require(Handle(*registry_, request, response));
    return response;
  }
  v1::FilterResponse Filter(const v1::FilterRequest& request) const {
    return Ask<v1::FilterResponse>(request);
  }
  v1::SafeCommand Report(const std::string& id, double time_s) const;
  void Configure(const std::string& config_text, const std::vector<std::string>& ids = {}) const;
  std::vector<std::string> VehicleIds() const;

  // Empty if there is no such fleet.
  std::string Export(std::string_view fleet_id = "") const;
  absl::Status Import(std::string_view checkpoint, std::string_view fleet_id = "") const;

  // The metrics, as Prometheus reads them.
  std::string Scrape(int max_vehicle_series = 1000) const;

 private:
  std::unique_ptr<Registry> registry_;
};

}  // namespace safegap::server::testing

#endif  // SAFEGAP_TESTS_SERVER_SUPPORT_TEST_FLEETS_H_
