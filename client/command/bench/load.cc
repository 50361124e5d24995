#include "client/command/bench/load.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace safegap::bench {

Load::Load(Shape shape, int vehicles, const std::string& name) : shape_(shape), traffic_(vehicles) {
  columns_.set_roster_id(name);
  columns_.add_time_s(0);
  for (int i = 0; i < vehicles; ++i) {
    const std::string id = absl::StrCat("t", name, "-", i);
    if (shape == Shape::kColumns) {
      columns_.add_vehicle_ids(id);
      columns_.add_nominal_accel_mps2(Traffic::kNominalMps2);
    } else {
      rows_.add_lead_speeds()->set_vehicle_id(id);
      v1::VehicleState& state = *rows_.add_states();
      state.set_vehicle_id(id);
      state.set_nominal_accel_mps2(Traffic::kNominalMps2);
    }
  }
  Fill();
}

absl::Status Load::Send(client::Fleet& fleet) {
  return shape_ == Shape::kColumns ? fleet.FilterColumns(columns_, column_answer_)
                                   : fleet.Filter(rows_, row_answer_);
}

absl::Status Load::Advance() {
  const auto& commands = row_answer_.commands();
  const auto refused = [](const v1::SafeCommand& command) { return command.has_error(); };
  const int answers =
      shape_ == Shape::kColumns ? column_answer_.accel_mps2_size() : commands.size();
  if (answers != vehicles() || column_answer_.errors_size() > 0 ||
      std::any_of(commands.begin(), commands.end(), refused)) {
    return absl::InternalError("the server refused a state of the benchmark");
  }
  if (shape_ == Shape::kColumns) {
    const double* accel = column_answer_.accel_mps2().data();
    traffic_.Advance([accel](std::size_t i) { return accel[i]; });
    if (columns_.vehicle_ids_size() > 0) {
      google::protobuf::RepeatedPtrField<std::string>().Swap(columns_.mutable_vehicle_ids());
    }
  } else {
    traffic_.Advance([&](std::size_t i) { return commands[static_cast<int>(i)].accel_mps2(); });
  }
  Fill();
  return absl::OkStatus();
}

int Load::guaranteed() const {
  const auto& commands = row_answer_.commands();
  const auto& column = column_answer_.guaranteed();
  return static_cast<int>(std::count(column.begin(), column.end(), true) +
                          std::count_if(commands.begin(), commands.end(),
                                        [](const auto& c) { return c.guaranteed(); }));
}

void Load::Fill() {
  if (shape_ == Shape::kColumns) {
    const auto copy = [](const auto& from, auto* to) { to->Assign(from.begin(), from.end()); };
    columns_.set_time_s(0, traffic_.time_s());
    copy(traffic_.speed_mps, columns_.mutable_speed_mps());
    copy(traffic_.gap_m, columns_.mutable_gap_m());
    copy(traffic_.lead_speed_mps, columns_.mutable_lead_speed_mps());
    return;
  }
  for (int i = 0; i < vehicles(); ++i) {
    v1::LeadSpeed& lead = *rows_.mutable_lead_speeds(i);
    lead.set_time_s(traffic_.time_s());
    lead.set_speed_mps(traffic_.lead_speed_mps[i]);
    v1::VehicleState& state = *rows_.mutable_states(i);
    state.set_time_s(traffic_.time_s());
    state.set_speed_mps(traffic_.speed_mps[i]);
    state.set_gap_m(traffic_.gap_m[i]);
  }
}

}  // namespace safegap::bench
