#ifndef SAFEGAP_SERVER_REPLAY_REPLAYER_H_
#define SAFEGAP_SERVER_REPLAY_REPLAYER_H_

#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "server/recording/entry.h"
#include "server/replay/examiner.h"
#include "server/replay/rerun.h"

namespace safegap::server {

// Decodes a recording's entries, has a Rerun take them, and hands both answers to the examiners.
class Replayer {
 public:
  using Examiners = std::map<std::string, FleetExaminer>;

  explicit Replayer(Inquiry& inquiry) : inquiry_(inquiry) {}

  void BeginFile();
  absl::Status Take(std::string_view bytes);

  // Why this file ended early, if it says.
  const std::string& stopped() const { return stopped_; }
  Examiners& examiners() { return examiners_; }

 private:
  // One call of a fleet.
  struct Call {
    const v1::RecordingEntry& entry;
    const EntryParts& parts;
    Fleet& fleet;
    FleetExaminer& examiner;
  };

  absl::Status TakeCall(const EntryParts& parts, FleetExaminer& examiner);
  absl::Status TakeRows(const Call& call, bool is_preview);
  absl::Status TakeColumns(const Call& call);
  template <class Request, class Result>
  absl::Status TakeOther(const Call& call, Request& request, Result& result);
  // Whether the call succeeded both times. If not, it counts as one answer.
  absl::StatusOr<bool> BothSucceeded(const Call& call, const absl::Status& now);
  void Count(bool differs);

  bool overridden() const { return inquiry_.query.has_config(); }

  Inquiry& inquiry_;
  Examiners examiners_;
  std::unique_ptr<Rerun> rerun_;
  std::string stopped_;
  // Kept for their storage.
  v1::RecordingEntry entry_;
  v1::FilterRequest rows_;
  v1::FilterColumnsRequest columns_;
  Comparison<v1::FilterResponse> row_answers_;
  Comparison<v1::FilterColumnsResponse> column_answers_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_REPLAYER_H_
