// Every sample of a simulation, as a CSV file.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_TRACE_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_TRACE_H_

#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>

#include "client/command/sim/run.h"
#include "client/command/sim/sample.h"

namespace safegap::sim {

// One cell that a spreadsheet reads as this text, and never as a formula.
std::string CsvText(std::string_view text);

// Writes a row a sample. It opens the file at the first one, so a simulation that cannot start
// leaves an earlier trace as it was.
class CsvTrace : public Observer {
 public:
  // The runs must outlive it.
  CsvTrace(std::filesystem::path path, std::span<const Run> runs);

  absl::Status OnSample(const Sample& sample) override;
  absl::Status OnEnd() override;

 private:
  absl::Status FileStatus() const;

  std::filesystem::path path_;
  std::span<const Run> runs_;
  std::ofstream file_;
  std::string row_;
};

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_TRACE_H_
