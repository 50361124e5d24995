// Cuts a tick of rows down to a few vehicles, without decoding the others.

#ifndef SAFEGAP_SERVER_REPLAY_SKIM_H_
#define SAFEGAP_SERVER_REPLAY_SKIM_H_

#include <initializer_list>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"

namespace safegap::server {

// The bytes of a message that this server has encoded. Of each of the lists, whose items must have
// their vehicle_id as field 1, it keeps those that are wanted.
std::string Skim(std::string_view message, std::initializer_list<int> lists,
                 absl::FunctionRef<bool(std::string_view)> is_wanted);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_SKIM_H_
