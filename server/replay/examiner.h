#ifndef SAFEGAP_SERVER_REPLAY_EXAMINER_H_
#define SAFEGAP_SERVER_REPLAY_EXAMINER_H_

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/node_hash_map.h"
#include "safegap/v1/replay.pb.h"
#include "server/replay/chronicle.h"
#include "server/replay/comparison.h"

namespace safegap::server {

using EmitEvent = std::function<void(const v1::ReplayEvent&)>;

// What the examiners of all fleets share.
struct Inquiry {
  const v1::ReplayQuery& query;
  EmitEvent emit;
  v1::ReplayTotals totals;
  std::uint32_t differing_samples = 0;  // that were given
};

// Follows one fleet through a replay, and gives the samples and summaries that the query asks for.
class FleetExaminer {
 public:
  FleetExaminer(const std::string& fleet_id, Inquiry& inquiry);

  // For RowView and ColumnView.
  template <class View, class Response>
  void TakeTick(const Fleet& fleet, const View& view, const Comparison<Response>& answers,
                bool is_preview);
  // Call after each change, and when the fleet has come from elsewhere.
  void NoteState(const Fleet& fleet);
  void NoteReset(std::string_view vehicle_id);
  void NoteResetOfAll();

  v1::FleetSummary& summary() { return summary_; }
  bool Watches(std::string_view vehicle_id) const;
  bool HasSampled(std::string_view vehicle_id) const;
  // Gives the summaries.
  void Finish();

 private:
  struct Vehicle {
    Chronicle chronicle;
    bool has_differed = false;
  };
  // One whose every state gives a sample.
  struct Watched {
    std::vector<v1::LeadSpeed> lead_speeds;  // that have not fallen due
    std::optional<std::uint64_t> config_revision;
    std::string config;  // as it was last given
    bool sampled = false;
  };

  Vehicle& VehicleAt(int position, std::string_view id);
  template <class View, class Response>
  void CollectLeadSpeeds(const View& view, const Response& response);
  void AddPast(const Fleet& fleet, Watched& watched, v1::ReplayedSample& sample);

  Inquiry& inquiry_;
  v1::FleetSummary summary_;
  absl::node_hash_map<std::string, Vehicle> vehicles_;
  std::vector<decltype(vehicles_)::value_type*> latest_order_;  // by position, or null
  absl::flat_hash_map<std::string, Watched> watched_;
  std::map<std::string, v1::Advice> advice_;  // by field
  Findings findings_;
  ProfilePtr profile_;
  std::optional<std::uint64_t> config_revision_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_EXAMINER_H_
