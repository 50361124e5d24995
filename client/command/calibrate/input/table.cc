#include "client/command/calibrate/input/table.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "client/command/calibrate/input/collector.h"
#include "client/command/calibrate/input/rows.h"
#include "client/command/drive/text/refusal.h"

namespace safegap::calibrate {
namespace {

// Sorts the rows of a table by vehicle and episode.
class RowSorter {
 public:
  explicit RowSorter(const Selection& selection) : selection_(selection) {}

  absl::Status Add(Sample sample, const SampleParser& parser, const drive::Cells& cells) {
    const std::string fleet_id = parser.Text(cells, kFleetId);
    const std::string vehicle_id = parser.Text(cells, kVehicleId);
    if (!IsSelected(fleet_id, vehicle_id)) return absl::OkStatus();
    const std::string name = NameOfVehicle(fleet_id, vehicle_id);
    names_.insert(name);
    ++sample_count_;
    if (collectors_.size() == kMostVehicles && !collectors_.contains(name)) return absl::OkStatus();
    Collector& collector = collectors_[name];
    Place& place = places_[name];
    if (const std::string episode = parser.Text(cells, kEpisode); episode != place.episode) {
      collector.EndEpisode();
      place.episode = episode;
    }
    const Sample* before = collector.latest();
    if (before == nullptr) place.start_s = sample.time_s;
    if (IsUnset(sample.time_s) || (before != nullptr && sample.time_s <= before->time_s)) {
      if (!IsUnset(sample.fallback_mps2)) {
        place.disturbed = true;
        return absl::OkStatus();
      }
      if (sample.time_s > place.start_s || before->time_s == place.start_s) {
        return drive::Refuse("the time is ", drive::Quoted(parser.Text(cells, kTime)),
                             ", which does not rise; several vehicles need a column vehicle_id");
      }
    }
    sample.disturbed = std::exchange(place.disturbed, false);
    const std::string lead_id = parser.Text(cells, kLeadId);
    sample.new_lead = std::exchange(place.lead_id, lead_id) != lead_id;
    collector.Add(sample);
    return absl::OkStatus();
  }

  absl::StatusOr<Log> Finish() && {
    for (const std::string& id : selection_.vehicle_ids) {
      if (!found_ids_.contains(id)) {
        return absl::NotFoundError(absl::StrCat("no row has the vehicle_id ", drive::Quoted(id)));
      }
    }
    if (names_.empty()) {
      return drive::Refuse("the table has no rows", selection_.fleet_id ? " of that fleet" : "");
    }
    Log log;
    log.vehicle_count = names_.size();
    log.sample_count = sample_count_;
    Collect(std::move(collectors_), log);
    return log;
  }

 private:
  struct Place {
    std::string episode;
    std::string lead_id;
    double start_s = 0;  // A time that goes back to this starts an episode.
    bool disturbed = false;
  };

  bool IsSelected(const std::string& fleet_id, const std::string& vehicle_id) {
    if (selection_.fleet_id && fleet_id != *selection_.fleet_id) return false;
    if (selection_.vehicle_ids.empty()) return true;
    if (std::ranges::count(selection_.vehicle_ids, vehicle_id) == 0) return false;
    found_ids_.insert(vehicle_id);
    return true;
  }

  const Selection& selection_;
  std::map<std::string, Collector> collectors_;
  std::map<std::string, Place> places_;
  std::set<std::string> names_;
  std::set<std::string> found_ids_;
  std::uint64_t sample_count_ = 0;
};

void NoteAssumptions(const TableHeader& header, Log& log) {
  std::vector<std::string> without_unit;
  for (const Role role : {kTime, kSpeed, kCommand, kGap}) {
    const std::optional<TableColumn>& column = header.columns[role];
    if (column && !column->scale) without_unit.push_back(drive::Quoted(column->heading));
    if (column && role == kCommand && drive::Squash(column->heading) == "accelmps2") {
      log.warnings.push_back(absl::StrCat(drive::Quoted(column->heading),
                                          " is taken for the command, as in the API; if it was "
                                          "measured, the config is wrong"));
    }
  }
  if (without_unit.empty()) return;
  log.warnings.push_back(
      absl::StrCat("taken to be in SI units: ", absl::StrJoin(without_unit, ", ")));
}

}  // namespace

absl::StatusOr<Log> ReadTable(std::istream& in, const TableOptions& options,
                              const Selection& selection) {
  drive::LineReader lines(in, options.text.max_bytes);
  drive::RecordReader records(lines);
  SAFEGAP_ASSIGN_OR_RETURN(const TableHeader header, FindTableHeader(records, options));
  SampleParser parser(header, options.text);
  RowSorter sorter(selection);
  drive::Cells cells;
  const auto take_row = [&]() -> absl::Status {
    if (records.text() == "#" || records.text().starts_with("# ")) return absl::OkStatus();
    SAFEGAP_RETURN_IF_ERROR(records.Split(header.separator, cells));
    SAFEGAP_ASSIGN_OR_RETURN(const auto sample, parser.Parse(cells, records.line()));
    return sample ? sorter.Add(*sample, parser, cells) : absl::OkStatus();
  };
  if (header.is_data) SAFEGAP_RETURN_IF_ERROR(drive::AtLine(records.line(), take_row()));
  while (true) {
    SAFEGAP_ASSIGN_OR_RETURN(const bool more, records.Next({&header.separator, 1}));
    if (!more) break;
    SAFEGAP_RETURN_IF_ERROR(drive::AtLine(records.line(), take_row()));
  }
  SAFEGAP_RETURN_IF_ERROR(parser.Finish());
  SAFEGAP_ASSIGN_OR_RETURN(Log log, std::move(sorter).Finish());
  NoteAssumptions(parser.header(), log);
  return log;
}

}  // namespace safegap::calibrate
