// The flags that make up a VehicleConfig.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_CONFIG_FLAGS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_CONFIG_FLAGS_H_

#include <functional>
#include <string>
#include <vector>

#include "CLI/CLI.hpp"
#include "absl/status/statusor.h"
#include "safegap/v1/config.pb.h"

namespace safegap::cli {

// As a flag spells a name: "delay-s" for delay_s.
std::string Dashed(const std::string& name);

// A flag that takes a value of the enum, as "forward-euler" or as INTEGRATOR_FORWARD_EULER.
CLI::Option* AddEnumFlag(CLI::App& app, const std::string& flag,
                         const google::protobuf::EnumDescriptor& values,
                         const std::function<void(int)>& set);

// Every policy, in the proto's order.
std::vector<v1::Policy> AllPolicies();

// --config FILE, and a flag for each field of VehicleConfig (--delay-s for delay_s).
// It must stay where it is while the command line is parsed.
class ConfigFlags {
 public:
  void AddTo(CLI::App& app);

  // One config for each policy named, or a single one if none is: the file, with the flags over it.
  // Fields given by neither stay unset. INVALID_ARGUMENT names a bad file, policy or value.
  absl::StatusOr<std::vector<v1::VehicleConfig>> Configs() const;

 private:
  std::string file_;
  std::vector<std::string> policies_;
  v1::VehicleConfig fields_;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_CONFIG_FLAGS_H_
