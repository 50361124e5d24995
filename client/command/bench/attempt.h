// Early returns for the benchmarks, in which any failure ends the measurement.

#ifndef SAFEGAP_CLIENT_COMMAND_BENCH_ATTEMPT_H_
#define SAFEGAP_CLIENT_COMMAND_BENCH_ATTEMPT_H_

#include "absl/status/status.h"

#define SAFEGAP_ATTEMPT(expression)                                               \
  do {                                                                            \
    if (absl::Status attempted = (expression); !attempted.ok()) return attempted; \
  } while (false)

#endif  // SAFEGAP_CLIENT_COMMAND_BENCH_ATTEMPT_H_
