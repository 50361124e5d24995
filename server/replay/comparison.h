// Sets a replay's answers beside the recorded ones.

#ifndef SAFEGAP_SERVER_REPLAY_COMPARISON_H_
#define SAFEGAP_SERVER_REPLAY_COMPARISON_H_

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>

#include "safegap/v1/replay.pb.h"
#include "server/replay/views.h"

namespace safegap::server {

// The two responses to one tick of rows or columns. The recorded one is decoded only if its bytes
// are not those of the replayed one.
template <class Response>
class Comparison {
 public:
  // Where the replay's answers go. Those of columns have diagnostics, asked for or not.
  Response& replayed() { return replayed_; }
  const Response& replayed() const { return replayed_; }

  // False if the bytes are no response to that tick. With `in_outline`, diagnostics may differ.
  bool TakeRecorded(std::string_view bytes, bool has_diagnostics, bool in_outline) {
    in_outline_ = in_outline;
    has_diagnostics_ = has_diagnostics;
    if constexpr (kIsColumns) {
      std::unique_ptr<v1::DiagnosticColumns> unasked;
      if (!has_diagnostics) unasked.reset(replayed_.release_diagnostics());
      replayed_.SerializeToString(&encoded_);
      if (unasked != nullptr) replayed_.set_allocated_diagnostics(unasked.release());
    } else {
      replayed_.SerializeToString(&encoded_);
    }
    identical_ = encoded_ == bytes;
    return identical_ || (recorded_.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) &&
                          CountAnswers(recorded_) == size());
  }

  int size() const { return CountAnswers(replayed_); }

  // In what the tick says beside its states' answers.
  bool TickDiffers() const {
    return !identical_ && !in_outline_ &&
           (recorded_.config_revision() != replayed_.config_revision() ||
            recorded_.lead_speed_errors_size() != replayed_.lead_speed_errors_size());
  }

  bool Differs(int position) const {
    if (identical_) return false;
    if (!BriefAt(recorded_, position).Agrees(BriefAt(replayed_, position))) return true;
    if (in_outline_) return false;
    const auto bytes_of = [&](const Response& response) {
      v1::SafeCommand command = CommandAt(response, position);
      if (!has_diagnostics_) command.clear_diagnostics();
      if (command.has_error()) command.mutable_error()->clear_message();
      return command.SerializeAsString();
    };
    return bytes_of(recorded_) != bytes_of(replayed_);
  }

  // These two give the recorded answer, with the replay's diagnostics where it has none. Only the
  // margin is taken from a replay that answers otherwise.
  BriefAnswer Brief(int position) const {
    BriefAnswer answer = BriefAt(recorded(), position);
    if (identical_ || has_diagnostics_) return answer;
    const BriefAnswer again = BriefAt(replayed_, position);
    if (answer.Agrees(again)) return again;
    answer.margin_m = again.margin_m;
    return answer;
  }
  v1::SafeCommand Command(int position) const {
    v1::SafeCommand command = CommandAt(recorded(), position);
    if (command.has_diagnostics() || command.has_error()) return command;
    if (!in_outline_ && !Differs(position)) return CommandAt(replayed_, position);
    if (const double margin_m = BriefAt(replayed_, position).margin_m;
        !in_outline_ && !IsUnset(margin_m)) {
      command.mutable_diagnostics()->set_margin_m(margin_m);
    }
    return command;
  }

  // Counts an answer that differs.
  void Count(int position, v1::ReplayTotals& totals) const {
    const BriefAnswer then = BriefAt(recorded_, position);
    const BriefAnswer now = BriefAt(replayed_, position);
    const double change_mps2 = now.accel_mps2 - then.accel_mps2;
    totals.set_differences(totals.differences() + 1);
    totals.set_guarantees_gained(totals.guarantees_gained() + (now.guaranteed && !then.guaranteed));
    totals.set_guarantees_lost(totals.guarantees_lost() + (then.guaranteed && !now.guaranteed));
    totals.set_lower_commands(totals.lower_commands() + (change_mps2 < 0));
    totals.set_higher_commands(totals.higher_commands() + (change_mps2 > 0));
    totals.set_largest_change_mps2(std::fmax(totals.largest_change_mps2(), std::fabs(change_mps2)));
  }

 private:
  static constexpr bool kIsColumns = std::is_same_v<Response, v1::FilterColumnsResponse>;

  const Response& recorded() const { return identical_ ? replayed_ : recorded_; }

  Response replayed_;
  Response recorded_;
  std::string encoded_;
  bool identical_ = false;
  bool in_outline_ = false;
  bool has_diagnostics_ = false;  // the recorded one
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_COMPARISON_H_
