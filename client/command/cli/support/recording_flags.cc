#include "client/command/cli/support/recording_flags.h"

#include <iostream>

namespace safegap::cli {

void RecordingFlags::AddTo(CLI::App& app) {
  app.add_option("recording", path_, "The folder that --record was given, or one file of it")
      ->type_name("DIR")
      ->required();
  app.add_option("--fleet", fleet_id_, "Read this fleet alone")->type_name("ID");
}

v1::ReplayQuery RecordingFlags::Query() const {
  v1::ReplayQuery query;
  if (fleet_id_) query.set_fleet_id(*fleet_id_);
  return query;
}

Json TellWarnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    std::cerr << "safegap: warning: " << Printable(warning) << '\n';
  }
  return warnings;
}

}  // namespace safegap::cli
