#include "client/command/report/recorded/survey.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace safegap::report {
namespace {

double MarginOf(const v1::VehicleSummary& vehicle) {
  return vehicle.has_lowest_margin_m() ? vehicle.lowest_margin_m().value() : INFINITY;
}

double BrakingOf(const v1::VehicleSummary& vehicle) { return vehicle.lowest_accel_mps2().value(); }

void Rank(const v1::VehicleSummary& vehicle, double (*value_of)(const v1::VehicleSummary&),
          std::vector<v1::VehicleSummary>& lowest) {
  const auto place = std::ranges::upper_bound(lowest, value_of(vehicle), {}, value_of);
  if (place - lowest.begin() >= Survey::kRanked) return;
  lowest.insert(place, vehicle);
  if (std::ssize(lowest) > Survey::kRanked) lowest.pop_back();
}

Subject ForMargin(const v1::VehicleSummary& one) {
  return {one, one.lowest_margin_m(), "its lowest h"};
}
Subject ForLoss(const v1::VehicleSummary& one) {
  return {one, one.first_loss(), "its first loss of the promise"};
}
Subject ForBraking(const v1::VehicleSummary& one) {
  return {one, one.lowest_accel_mps2(), "its hardest braking"};
}

}  // namespace

void Survey::Counts::Add(const v1::VehicleSummary& vehicle) {
  ++vehicles;
  samples += vehicle.samples();
  guaranteed += vehicle.guaranteed();
  violations += vehicle.violations();
  refused += vehicle.refused();
  losers += vehicle.losses() > 0 ? 1 : 0;
  if (vehicle.has_lowest_margin_m())
    lowest_margin_m = std::fmin(lowest_margin_m, MarginOf(vehicle));
}

void Survey::Add(const v1::VehicleSummary& vehicle) {
  all_.Add(vehicle);
  fleets_[vehicle.fleet_id()].Add(vehicle);
  for (const auto& [reason, samples] : vehicle.unguaranteed()) {
    ++reasons_[reason].vehicles;
    reasons_[reason].samples += samples;
  }
  if (vehicle.has_lowest_margin_m()) Rank(vehicle, MarginOf, closest_);
  if (vehicle.losses() > 0) Rank(vehicle, MarginOf, lost_);
  if (BrakingOf(vehicle) < 0) Rank(vehicle, BrakingOf, braked_);
}

Survey::Counts Survey::OfFleet(const std::string& fleet_id) const {
  const auto found = fleets_.find(fleet_id);
  return found != fleets_.end() ? found->second : Counts();
}

std::vector<Subject> Survey::Worst(int count) const {
  std::vector<Subject> subjects;
  for (std::size_t i = 0; i < kRanked; ++i) {
    if (i < closest_.size()) AddSubject(ForMargin(closest_[i]), subjects);
    if (i < lost_.size()) AddSubject(ForLoss(lost_[i]), subjects);
    if (i < braked_.size()) AddSubject(ForBraking(braked_[i]), subjects);
  }
  if (std::ssize(subjects) > count) subjects.resize(count);
  return subjects;
}

std::string Survey::Headline() const {
  if (all_.vehicles == 0) return "The recording has no state of a vehicle.";
  const auto vehicles = [](std::uint64_t count) {
    return absl::StrCat(count, count == 1 ? " vehicle" : " vehicles");
  };
  std::string text =
      absl::StrCat(vehicles(all_.vehicles), " got ", all_.samples, " answers, of which ",
                   ShareText(all_.guaranteed, all_.samples), " were guaranteed. ",
                   all_.losers > 0 ? vehicles(all_.losers) : "None", " lost the promise.");
  if (!std::isnan(all_.lowest_margin_m)) {
    absl::StrAppendFormat(&text, " The lowest h was %.3f m.", all_.lowest_margin_m);
  }
  if (all_.refused > 0) absl::StrAppend(&text, " States that were refused: ", all_.refused, ".");
  return text;
}

Subject SubjectOf(const v1::VehicleSummary& vehicle) {
  if (vehicle.has_first_loss()) return ForLoss(vehicle);
  return vehicle.has_lowest_margin_m() ? ForMargin(vehicle) : Subject{vehicle, {}, ""};
}

void AddSubject(Subject subject, std::vector<Subject>& subjects) {
  const auto is_same = [&](const Subject& other) {
    return other.vehicle.fleet_id() == subject.vehicle.fleet_id() &&
           other.vehicle.vehicle_id() == subject.vehicle.vehicle_id();
  };
  if (std::ranges::none_of(subjects, is_same)) subjects.push_back(std::move(subject));
}

std::string ShareText(std::uint64_t part, std::uint64_t whole) {
  if (part == 0) return "0 %";
  if (part == whole) return "100 %";
  const double percent = 100 * static_cast<double>(part) / static_cast<double>(whole);
  return absl::StrFormat("%.2f %%", std::clamp(percent, 0.01, 99.99));
}

}  // namespace safegap::report
