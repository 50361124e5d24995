// Reads a log from a table of text, with a row for each state.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_TABLE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_TABLE_H_

#include <istream>

#include "absl/status/statusor.h"
#include "client/command/calibrate/input/columns.h"
#include "client/command/calibrate/input/selection.h"
#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

// Reads the stream once. INVALID_ARGUMENT names the line and the cause, and NOT_FOUND a vehicle
// that it does not hold.
absl::StatusOr<Log> ReadTable(std::istream& in, const TableOptions& options,
                              const Selection& selection);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_TABLE_H_
