// What the paper says, beside what was computed.

#ifndef SAFEGAP_CLIENT_COMMAND_PAPER_CLAIMS_H_
#define SAFEGAP_CLIENT_COMMAND_PAPER_CLAIMS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/paper/results.h"

namespace safegap::paper {

struct Claim {
  std::string where;
  std::string claim;
  std::string result;
  bool holds;
  std::string otherwise = "fails";  // the verdict if it does not hold

  std::string verdict() const { return holds ? "holds" : otherwise; }
};

// Each verdict comes from the results.
absl::StatusOr<std::vector<Claim>> JudgeClaims(const Results& results);

}  // namespace safegap::paper

#endif  // SAFEGAP_CLIENT_COMMAND_PAPER_CLAIMS_H_
