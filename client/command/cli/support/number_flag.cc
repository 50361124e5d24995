#include "client/command/cli/support/number_flag.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/command/cli/support/config_flags.h"

namespace safegap::cli {

CLI::Validator Within(double min, double max) {
  const auto check = [min, max](const std::string& text) -> std::string {
    double value = 0;
    if (absl::SimpleAtod(text, &value) && value >= min && value <= max) return "";
    return absl::StrCat("'", text, "' is not a number from ", min, " to ", max);
  };
  return {check, ""};
}

CLI::Option* AddNumberFlag(CLI::App& app, const std::string& names, double& value, double min,
                           double max, const std::string& help) {
  const std::string usual = IsUnset(value) ? "" : absl::StrCat("; default ", value);
  return app.add_option(names, value, help + usual)->type_name("X")->check(Within(min, max));
}

CLI::Option* AddNumberFlag(CLI::App& app, const std::string& name, double& value,
                           double Config::*field, const std::string& help) {
  const ConfigField& range = *std::find_if(ConfigFields().begin(), ConfigFields().end(),
                                           [&](const ConfigField& f) { return f.member == field; });
  const std::string own = "--" + Dashed(std::string(range.name));
  return AddNumberFlag(app, own == name ? name : name + "," + own, value, range.min, range.max,
                       help);
}

}  // namespace safegap::cli
