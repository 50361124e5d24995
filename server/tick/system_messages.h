// Between the core's systems and the API's messages.

#ifndef SAFEGAP_SERVER_TICK_SYSTEM_MESSAGES_H_
#define SAFEGAP_SERVER_TICK_SYSTEM_MESSAGES_H_

#include <string>

#include "safegap/core/system_filter.h"
#include "safegap/v1/system.pb.h"

namespace safegap::server {

// An unset field becomes kUnset.
SystemState ToSystemState(const v1::SystemState& message);
SystemAnswer ToSystemAnswer(const v1::SystemCommand& message);

// Overwrites every field of `command` but system_id and time_s.
void WriteSystemAnswer(const SystemAnswer& answer, v1::SystemCommand& command);
// Fills two empty messages with a system's latest state and the answer to it.
void WriteSystemPast(const std::string& system_id, const SystemSnapshot& past,
                     v1::SystemState& state, v1::SystemCommand& command);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_SYSTEM_MESSAGES_H_
