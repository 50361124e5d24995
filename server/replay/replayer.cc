#include "server/replay/replayer.h"

#include <algorithm>
#include <type_traits>

#include "base/status_macros.h"
#include "server/replay/skim.h"

namespace safegap::server {
namespace {

absl::Status Undecodable() {
  return absl::DataLossError("a message cannot be decoded, or is out of place");
}

absl::Status Parse(std::string_view bytes, google::protobuf::Message& message) {
  return message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) ? absl::OkStatus()
                                                                              : Undecodable();
}

// Whether a system was answered otherwise. With `in_outline`, its diagnostics may differ.
bool Differ(v1::SystemCommand one, v1::SystemCommand other, bool in_outline) {
  for (v1::SystemCommand* command : {&one, &other}) {
    if (in_outline) command->clear_diagnostics();
    if (command->has_error()) command->mutable_error()->clear_message();
  }
  return one.SerializeAsString() != other.SerializeAsString();
}

}  // namespace

void Replayer::BeginFile() {
  rerun_ = nullptr;
  stopped_.clear();
}

absl::Status Replayer::Take(std::string_view bytes) {
  EntryParts parts;
  if (!SplitEntry(bytes, parts) || !Parse(parts.head, entry_).ok() ||
      entry_.has_start() != (rerun_ == nullptr)) {
    return Undecodable();
  }
  const v1::ReplayQuery& query = inquiry_.query;
  if (entry_.has_start()) {
    SAFEGAP_ASSIGN_OR_RETURN(
        rerun_, Rerun::Start(entry_.start(), overridden() ? &query.config() : nullptr));
    return absl::OkStatus();
  }
  if (entry_.has_stopped()) stopped_ = entry_.stopped();
  const std::string& id = entry_.fleet_id();
  if (entry_.has_stopped() || (query.has_fleet_id() && query.fleet_id() != id)) {
    return absl::OkStatus();
  }
  FleetExaminer& examiner = examiners_.try_emplace(id, id, inquiry_).first->second;
  if (entry_.has_call()) return TakeCall(parts, examiner);
  if (entry_.has_snapshot()) {
    SAFEGAP_ASSIGN_OR_RETURN(const Fleet* fleet, rerun_->TakeSnapshot(entry_));
    if (fleet != nullptr) examiner.NoteState(*fleet);
    return absl::OkStatus();
  }
  if (!entry_.has_deleted()) return Undecodable();
  rerun_->Delete(id);
  return absl::OkStatus();
}

absl::Status Replayer::TakeCall(const EntryParts& parts, FleetExaminer& examiner) {
  const v1::RecordedCall& recorded = entry_.call();
  if (recorded.code() != 0) {
    examiner.summary().set_failed_requests(examiner.summary().failed_requests() + 1);
  }
  // A request that failed changed nothing, and under another config it might.
  if (!recorded.has_terms() || (recorded.code() != 0 && overridden())) return absl::OkStatus();
  const Call call{entry_, parts, rerun_->FleetFor(entry_), examiner};
  const std::string& method = recorded.method();
  if (method == kPreviewMethod) return TakeRows(call, true);

  if (recorded.terms().previous() == 0 && recorded.code() == 0) examiner.NoteResetOfAll();
  SAFEGAP_RETURN_IF_ERROR(VisitChange(method, [&]<class Request>(Request& request, auto& result) {
    if constexpr (std::is_same_v<Request, v1::FilterRequest>) {
      return TakeRows(call, false);
    } else if constexpr (std::is_same_v<Request, v1::FilterColumnsRequest>) {
      return TakeColumns(call);
    } else {
      return TakeOther(call, request, result);
    }
  }));
  if (recorded.code() == 0) examiner.NoteState(call.fleet);
  return absl::OkStatus();
}

void Replayer::Count(bool differs) {
  v1::ReplayTotals& totals = inquiry_.totals;
  totals.set_answers(totals.answers() + 1);
  totals.set_differences(totals.differences() + (differs ? 1 : 0));
}

absl::StatusOr<bool> Replayer::BothSucceeded(const Call& call, const absl::Status& now) {
  if (overridden() && !now.ok()) return OverridesClash(now);
  const int then = call.entry.call().code();
  if (now.ok() && then == 0) return true;
  Count(now.raw_code() != then);
  return false;
}

absl::Status Replayer::TakeRows(const Call& call, bool is_preview) {
  EntryParts parts = call.parts;
  std::string few_states;
  std::string few_answers;
  if (inquiry_.query.skim()) {
    using Rows = v1::FilterRequest;
    const auto is_wanted = [&](std::string_view id) { return call.examiner.Watches(id); };
    parts.request = few_states =
        Skim(parts.request, {Rows::kLeadSpeedsFieldNumber, Rows::kStatesFieldNumber}, is_wanted);
    parts.response = few_answers =
        Skim(parts.response, {v1::FilterResponse::kCommandsFieldNumber}, is_wanted);
  }
  SAFEGAP_RETURN_IF_ERROR(Parse(parts.request, rows_));
  v1::FilterResponse& response = row_answers_.replayed();
  const absl::Status status = is_preview ? rerun_->Preview(call.fleet, call.entry, rows_, response)
                                         : rerun_->Change(call.fleet, call.entry, rows_, response);
  SAFEGAP_ASSIGN_OR_RETURN(const bool answered, BothSucceeded(call, status));
  if (!answered) return absl::OkStatus();
  if (!row_answers_.TakeRecorded(parts.response, true, overridden())) return Undecodable();
  call.examiner.TakeTick(call.fleet, RowView(rows_), row_answers_, is_preview);
  return absl::OkStatus();
}

absl::Status Replayer::TakeColumns(const Call& call) {
  SAFEGAP_RETURN_IF_ERROR(Parse(call.parts.request, columns_));
  inquiry_.totals.set_has_columns(true);
  const bool asked = columns_.want_diagnostics();
  columns_.set_want_diagnostics(true);
  const absl::Status status =
      rerun_->Change(call.fleet, call.entry, columns_, column_answers_.replayed());
  SAFEGAP_ASSIGN_OR_RETURN(const bool answered, BothSucceeded(call, status));
  if (!answered) return absl::OkStatus();
  if (!column_answers_.TakeRecorded(call.parts.response, asked, overridden())) return Undecodable();
  call.examiner.TakeTick(call.fleet, ColumnView(call.fleet, columns_), column_answers_, false);
  return absl::OkStatus();
}

template <class Request, class Result>
absl::Status Replayer::TakeOther(const Call& call, Request& request, Result& result) {
  SAFEGAP_RETURN_IF_ERROR(Parse(call.parts.request, request));
  const absl::Status status = rerun_->Change(call.fleet, call.entry, request, result);
  SAFEGAP_ASSIGN_OR_RETURN(const bool answered, BothSucceeded(call, status));
  if (!answered) return absl::OkStatus();

  if constexpr (kIsTick<Request>) {
    Result recorded;
    SAFEGAP_RETURN_IF_ERROR(Parse(call.parts.response, recorded));
    if (recorded.commands_size() != result.commands_size()) return Undecodable();
    for (int i = 0; i < result.commands_size(); ++i) {
      Count(Differ(recorded.commands(i), result.commands(i), overridden()));
    }
    v1::FleetSummary& summary = call.examiner.summary();
    summary.set_system_states(summary.system_states() + result.commands_size());
  } else if constexpr (kIsConfigure<Request>) {
    Count(!overridden() && Describe(result).SerializeAsString() != call.parts.response);
  } else {
    Count(false);
    if constexpr (requires { request.vehicle_id(); }) call.examiner.NoteReset(request.vehicle_id());
    if constexpr (std::is_same_v<Request, v1::ResetFleetRequest>) call.examiner.NoteResetOfAll();
  }
  return absl::OkStatus();
}

}  // namespace safegap::server
