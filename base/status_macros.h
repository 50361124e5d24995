#ifndef SAFEGAP_BASE_STATUS_MACROS_H_
#define SAFEGAP_BASE_STATUS_MACROS_H_

#include <utility>

#include "absl/status/status.h"

// Returns from the calling function with the absl::Status, unless it is OK.
#define SAFEGAP_RETURN_IF_ERROR(expression)                                 \
  do {                                                                      \
    if (absl::Status failure = (expression); !failure.ok()) return failure; \
  } while (false)

// SAFEGAP_ASSIGN_OR_RETURN(const Drive drive, Load()) does the same for an absl::StatusOr, and
// otherwise moves its value into the declaration or variable. It is several statements.
#define SAFEGAP_ASSIGN_OR_RETURN(target, expression)                            \
  auto SAFEGAP_RESULT(__LINE__) = (expression);                                 \
  if (!SAFEGAP_RESULT(__LINE__).ok()) return SAFEGAP_RESULT(__LINE__).status(); \
  target = *std::move(SAFEGAP_RESULT(__LINE__))  // NOLINT(bugprone-macro-parentheses)
#define SAFEGAP_RESULT(line) SAFEGAP_PASTE(result_of_line_, line)
#define SAFEGAP_PASTE(a, b) a##b

#endif  // SAFEGAP_BASE_STATUS_MACROS_H_
