#ifndef SAFEGAP_BASE_STATUS_MACROS_H_
#define SAFEGAP_BASE_STATUS_MACROS_H_

#include "absl/status/status.h"

// Returns from the calling function with the absl::Status, unless it is OK.
#define SAFEGAP_RETURN_IF_ERROR(expression)                                 \
  do {                                                                      \
    if (absl::Status failure = (expression); !failure.ok()) return failure; \
  } while (false)

#endif  // SAFEGAP_BASE_STATUS_MACROS_H_
