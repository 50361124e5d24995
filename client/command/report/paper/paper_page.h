// The paper's figures and claims as one page.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_PAPER_PAGE_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_PAPER_PAGE_H_

#include <string>
#include <vector>

#include "client/command/paper/claims.h"
#include "client/command/paper/results.h"

namespace safegap::paper {

// The HTML. `drive_name` says what Example 4 followed, and may be a user's text.
std::string PaperPage(const Results& results, const std::vector<Claim>& claims,
                      const std::string& drive_name);

}  // namespace safegap::paper

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_PAPER_PAGE_H_
