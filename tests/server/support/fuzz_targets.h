// What the fuzzers do with their bytes. Each ends the program if the server breaks a rule: a
// command that is not finite, a refused request that changed something, or a fleet that its own
// checkpoint does not bring back.

#ifndef SAFEGAP_TESTS_SERVER_SUPPORT_FUZZ_TARGETS_H_
#define SAFEGAP_TESTS_SERVER_SUPPORT_FUZZ_TARGETS_H_

#include <string_view>

namespace safegap::server::testing {

// Calls the service's methods with requests that are raw bytes or sound ones with changes.
void FuzzRequests(std::string_view input);
// Reads raw bytes or a sound checkpoint with changes, and drives what it accepts.
void FuzzCheckpoint(std::string_view input);

}  // namespace safegap::server::testing

#endif  // SAFEGAP_TESTS_SERVER_SUPPORT_FUZZ_TARGETS_H_
