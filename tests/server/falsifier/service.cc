#include "tests/server/falsifier/service.h"

#include <memory>

namespace safegap {

struct ParametersTestPeer {
  static void SinkFloor(Parameters& parameters) { parameters.constants_.rounding_room = -1e4; }
};

namespace falsifier {
namespace {

using server::testing::Require;

constexpr const char* kVehicleId = "truck";

// A car's values are left to its preset.
v1::VehicleConfig LayerFor(const Config& config) {
  v1::VehicleConfig layer = server::ToMessage(config);
  const Config car = PresetConfig(Preset::kCar);
  if (config.drag_per_m != car.drag_per_m) return layer;
  layer.set_preset(v1::PRESET_CAR);
#define SAFEGAP_CLEAR(name, ...) \
  if (config.name == car.name) layer.clear_##name();
  SAFEGAP_CONFIG_FIELDS(SAFEGAP_CLEAR)
#undef SAFEGAP_CLEAR
  return layer;
}

}  // namespace

Service::Service(bool floorless) : floorless_(floorless) {
  request_.add_states()->set_vehicle_id(kVehicleId);
}

void Service::Configure(const Config& config, bool with_the_ticks) {
  v1::ConfigureRequest request;
  *request.mutable_config() = LayerFor(config);
  // A tick's config counts only if it differs from the last.
  if (with_the_ticks && !floorless_ &&
      server::WireOf(request.config()) != server::WireOf(request_.config())) {
    *request_.mutable_config() = request.config();
    Repeat();
    return;
  }
  // As the RPC does, less the warnings, whose analysis of stability would take most of the time.
  server::Configured configured;
  v1::Receipt receipt;
  Require(fleets_.registry().Change(request, configured, receipt));
  if (!floorless_) return;
  ParametersTestPeer::SinkFloor(const_cast<Parameters&>(configured.profile->parameters));
}

const v1::SafeCommand& Service::Filter(const World::Readings& readings) {
  const State<>& read = readings.state;
  v1::VehicleState& state = *request_.mutable_states(0);
  state.set_time_s(read.time_s);
  state.set_speed_mps(read.speed_mps);
  state.set_lead_id(readings.lead_id == 0 ? "" : std::to_string(readings.lead_id));
  read.gap_m < kInfinity ? state.set_gap_m(read.gap_m) : state.clear_gap_m();
  read.nominal_accel_mps2 < kInfinity ? state.set_nominal_accel_mps2(read.nominal_accel_mps2)
                                      : state.clear_nominal_accel_mps2();
  IsUnset(read.applied_accel_mps2) ? state.clear_applied_accel_mps2()
                                   : state.set_applied_accel_mps2(read.applied_accel_mps2);
  request_.clear_lead_speeds();
  if (readings.lead_speed) {
    v1::LeadSpeed& lead = *request_.add_lead_speeds();
    lead.set_vehicle_id(kVehicleId);
    lead.set_lead_id(state.lead_id());
    lead.set_time_s(readings.lead_speed->time_s);
    lead.set_speed_mps(readings.lead_speed->speed_mps);
  }
  return Repeat();
}

const v1::SafeCommand& Service::Repeat() {
  Require(server::Handle(fleets_.registry(), request_, response_));
  return response_.commands(0);
}

bool Service::Move(const World::Readings& next) {
  const std::string checkpoint = fleets_.Export();
  const std::string unmoved = Filter(next).SerializeAsString();
  if (floorless_) return true;
  Require(fleets_.Import(checkpoint));
  return Filter(next).SerializeAsString() == unmoved;
}

void Service::Recover(const std::string& checkpoint) {
  Require(fleets_.Import(checkpoint));
  Require(fleets_.registry().Read("", server::Urgency::kRequest, [](server::Fleet& fleet) {
    fleet.DoubtAll(server::kLongAgo);
    return absl::OkStatus();
  }));
}

LeadTrack<> Service::Track() const {
  LeadTrack<> track;
  Require(fleets_.registry().Read("", server::Urgency::kRequest, [&](server::Fleet& fleet) {
    track = GetLane(fleet.vehicles().block_of(0).filter.memory().lead, 0);
    return absl::OkStatus();
  }));
  return track;
}

}  // namespace falsifier
}  // namespace safegap
