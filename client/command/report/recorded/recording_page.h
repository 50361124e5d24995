#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_RECORDING_PAGE_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_RECORDING_PAGE_H_

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/report/recorded/survey.h"

namespace safegap::report {

struct RecordingPage {
  std::string html;
  Survey survey;
  std::vector<std::string> warnings;
};

// Replays the recording twice: to find the worst vehicles, and to draw so many of them and those
// that are named. `query` may choose a fleet.
absl::StatusOr<RecordingPage> DrawRecording(const std::filesystem::path& recording,
                                            v1::ReplayQuery query, int worst,
                                            const std::vector<std::string>& vehicle_ids);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_RECORDING_PAGE_H_
