// safegap design: gains, σ and what the paper proves of them, from a truck and its road.

#include "core/analysis/design.h"

#include <array>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/drive_flags.h"
#include "client/command/cli/support/number_flag.h"
#include "client/command/cli/support/output.h"
#include "client/command/drive/extremes.h"
#include "client/command/report/output_file.h"
#include "core/analysis/examples.h"
#include "google/protobuf/text_format.h"
#include "safegap/v1/config.pb.h"

namespace safegap::cli {
namespace {

constexpr std::array kBoundTimesS = {0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 60.0};

v1::VehicleConfig DesignedConfig(const analysis::Design& design) {
  const Config& chosen = design.parameters.config();
  v1::VehicleConfig config;
  config.set_policy(static_cast<v1::Policy>(chosen.policy));
  config.set_time_headway_s(chosen.time_headway_s);
  config.set_control_period_s(chosen.control_period_s);
  config.set_delay_s(chosen.delay_s);
  config.set_actuator_lag_s(chosen.actuator_lag_s);
  config.set_max_grade(chosen.max_grade);
  config.set_disturbance_rate_bound_mps2(chosen.disturbance_rate_bound_mps2);
  config.set_alpha_per_s(chosen.alpha_per_s);
  config.set_observer_gain_per_s(chosen.observer_gain_per_s);
  config.set_sigma_mps(chosen.sigma_mps);
  config.set_initial_error_bound_mps(chosen.initial_error_bound_mps);
  return config;
}

std::string DesignedConfigText(const analysis::Design& design) {
  std::string text;
  google::protobuf::TextFormat::PrintToString(DesignedConfig(design), &text);
  return text;
}

std::vector<std::string> DesignWarnings(const analysis::Design& design) {
  std::vector<std::string> warnings = ConfigWarnings(design.parameters.config());
  if (const auto unstable = analysis::StabilityWarning(design.parameters))
    warnings.push_back(*unstable);
  if (design.theorem.NeededMargin() == kInfinity) {
    warnings.emplace_back(
        "the second part of Theorem 1 needs observer_gain_per_s above alpha_per_s");
  }
  return warnings;
}

// A σ and a starting margin, with what the paper proves of them.
struct TheoremPart {
  const char* key;
  const char* name;
  double sigma_mps;
  double margin_m;
};

std::array<TheoremPart, 2> PartsOf(const analysis::Theorem& theorem) {
  return {{{"theorem_part1", "first part", theorem.LargestError(), 0},
           {"theorem_part2", "second part", theorem.SteadyError(), theorem.NeededMargin()}}};
}

Json DesignJson(const analysis::Design& design) {
  const analysis::Theorem& theorem = design.theorem;
  Json json = {{"alpha_per_s", theorem.alpha_per_s},
               {"observer_gain_per_s", theorem.observer_gain_per_s},
               {"sigma_mps", design.parameters.config().sigma_mps},
               {"disturbance_rate_bound_mps2", theorem.rate_bound},
               {"initial_error_bound_mps", theorem.initial_error},
               {"steady_error_bound_mps", theorem.SteadyError()},
               {"sampled_steady_error_bound_mps", design.sampled_steady_error_mps},
               {"speed_mps", design.loop.speed_mps},
               {"stable", analysis::IsStable(design.loop)},
               {"delay_margin_s", Max(analysis::DelayMargin(design.loop).delay_s, 0.0)}};
  for (const double time_s : kBoundTimesS) {
    json["error_bound"].push_back(
        {{"time_s", time_s}, {"observer_error_bound_mps", theorem.ErrorBound(time_s)}});
  }
  for (const TheoremPart& part : PartsOf(theorem)) {
    Json& entry = json[part.key] = {{"sigma_mps", part.sigma_mps},
                                    {"initial_margin_m", part.margin_m},
                                    {"invariant_margin_m", theorem.InvariantLevel(part.sigma_mps)}};
    for (const double time_s : kBoundTimesS) {
      entry["lower_bound"].push_back(
          {{"time_s", time_s},
           {"margin_m", theorem.MarginBound(part.sigma_mps, part.margin_m, time_s)}});
    }
  }
  json["config"] = MessageToJson(DesignedConfig(design));
  json["warnings"] = DesignWarnings(design);
  return json;
}

void PrintDesign(const analysis::Design& design) {
  const analysis::Theorem& theorem = design.theorem;
  std::cout << absl::StrFormat(
      "Gains: α %g/s and k_b %g/s, stable up to a delay of %.3f s at %.4g m/s.\n"
      "Lemma 1: with b_h %.4f m/s², |e| goes from %.3f to %.3f m/s (%.3f when sampled).\n\n",
      theorem.alpha_per_s, theorem.observer_gain_per_s,
      Max(analysis::DelayMargin(design.loop).delay_s, 0.0), design.loop.speed_mps,
      theorem.rate_bound, theorem.initial_error, theorem.SteadyError(),
      design.sampled_steady_error_mps);

  Table parts = {{"Theorem 1", "σ (m/s)", "safe from h (m)", "invariant above h (m)"}};
  for (const TheoremPart& part : PartsOf(theorem)) {
    parts.push_back({part.name, Fixed(part.sigma_mps, 3), Fixed(part.margin_m, 3),
                     Fixed(theorem.InvariantLevel(part.sigma_mps), 3)});
  }
  PrintTable(parts);
  std::cout << '\n';

  Table bounds = {{"t (s)", "bound on |e| (m/s)", "y(t), first part (m)", "y(t), second part (m)"}};
  for (const double time_s : kBoundTimesS) {
    std::vector<std::string> row = {Fixed(time_s, 0), Fixed(theorem.ErrorBound(time_s), 3)};
    for (const TheoremPart& part : PartsOf(theorem)) {
      row.push_back(Fixed(theorem.MarginBound(part.sigma_mps, part.margin_m, time_s), 3));
    }
    bounds.push_back(row);
  }
  PrintTable(bounds);
  std::cout << "\nThe config, which --output saves for safegap-server --config:\n"
            << DesignedConfigText(design);
  for (const std::string& warning : DesignWarnings(design))
    std::cerr << "warning: " << warning << '\n';
}

class DesignCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    const auto add = [&](const char* name, double Config::*field, const char* help) {
      return AddNumberFlag(app, name, config_.*field, field, help);
    };
    add("--headway", &Config::time_headway_s, "T, in s");
    AddNumberFlag(app, "--speed,--speed-mps", speed_mps_, 0, kSpeedRange.max,
                  "The top speed, in m/s; default the drive's, else 20");
    AddNumberFlag(app, "--max-grade", max_grade_, &Config::max_grade,
                  "The steepest road, as rise over run; default the drive's, else 0.06");
    CLI::Option* per_s = AddNumberFlag(
        app, "--grade-rate,--grade-rate-per-s", grade_rate_per_s_, 0, 10,
        "The most that the grade changes in a second; default the drive's, else the paper's");
    AddNumberFlag(app, "--grade-change-per-m", grade_change_per_m_, 0, 1,
                  "The same in a metre, met at --speed")
        ->excludes(per_s);
    add("--delay", &Config::delay_s, "The input delay, in s");
    add("--lag", &Config::actuator_lag_s, "The actuators' time constant, in s");
    add("--period", &Config::control_period_s, "The time between states, in s");
    add("--alpha", &Config::alpha_per_s, "Fixes α, in 1/s");
    add("--observer-gain", &Config::observer_gain_per_s, "Fixes k_b, in 1/s");
    add("--initial-error", &Config::initial_error_bound_mps,
        "|e0|, in m/s; default what the steepest road allows");
    app.add_option("-o,--output", output_,
                   "Writes the config: JSON if the name ends in .json, else protobuf text")
        ->type_name("FILE");
    drive_flags_.AddTo(app);
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    if (output_) {
      SAFEGAP_RETURN_IF_ERROR(drive_flags_.CheckSpares("--output", *output_));
      SAFEGAP_RETURN_IF_ERROR(report::CheckOutput(*output_));
    }
    SAFEGAP_RETURN_IF_ERROR(DescribeRoad());
    SAFEGAP_ASSIGN_OR_RETURN(const analysis::Design design,
                             analysis::Recommend(config_, speed_mps_));
    if (output_) {
      const std::string text = absl::EndsWithIgnoreCase(*output_, ".json")
                                   ? MessageToJson(DesignedConfig(design)).dump(2) + "\n"
                                   : DesignedConfigText(design);
      SAFEGAP_RETURN_IF_ERROR(report::WriteOutput(*output_, text));
    }
    if (format == Format::kJson) {
      PrintJson(DesignJson(design));
    } else {
      PrintDesign(design);
    }
    return Outcome::kFine;
  }

 private:
  // Settles the speed, max_grade and b_h: a flag wins over the drive, and that over the default.
  absl::Status DescribeRoad() {
    if (drive_flags_.has_file()) {
      SAFEGAP_ASSIGN_OR_RETURN(const drive::Drive drive, drive_flags_.Load());
      const drive::Extremes facts = drive::ExtremesOf(drive);
      if (IsUnset(max_grade_)) max_grade_ = Max(Abs(facts.min_grade), Abs(facts.max_grade));
      if (IsUnset(grade_rate_per_s_) && IsUnset(grade_change_per_m_)) {
        grade_rate_per_s_ =
            IsUnset(speed_mps_) ? facts.grade_rate_per_s : facts.grade_change_per_m * speed_mps_;
      }
      if (IsUnset(speed_mps_)) speed_mps_ = facts.max_speed_mps;
    }
    if (IsUnset(speed_mps_)) speed_mps_ = analysis::kExampleSpeedMps;
    if (!IsUnset(max_grade_)) config_.max_grade = max_grade_;
    if (!IsUnset(grade_change_per_m_)) grade_rate_per_s_ = grade_change_per_m_ * speed_mps_;
    if (IsUnset(grade_rate_per_s_))
      grade_rate_per_s_ = analysis::kExampleRoadAngleRad * analysis::kExampleRoadRadPerS;
    config_.disturbance_rate_bound_mps2 =
        analysis::DisturbanceRateBound(config_, grade_rate_per_s_);
    return absl::OkStatus();
  }

  Config config_;
  double speed_mps_ = kUnset;
  double max_grade_ = kUnset;
  double grade_rate_per_s_ = kUnset;
  double grade_change_per_m_ = kUnset;
  std::optional<std::string> output_;
  DriveFlags drive_flags_;
};

const Registration<DesignCommand> kDesign(
    {"design", "Recommends gains for the paper's policy, with what its theorem proves of them",
     "safegap design --headway 2 --speed 25 --max-grade 0.07 --grade-rate 0.02 --delay 0.5\n"
     "safegap design --drive trip.csv --delay 0.8 --output truck.txtpb"});

}  // namespace
}  // namespace safegap::cli
