#ifndef SAFEGAP_SERVER_MAIN_MACHINE_H_
#define SAFEGAP_SERVER_MAIN_MACHINE_H_

#include <cstdint>

namespace safegap::server {

// The least of the machine's memory, the container's limit and the process's own.
std::int64_t AvailableMemoryBytes();

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_MACHINE_H_
