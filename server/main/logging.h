// The server's log: one line an event on standard error, and never one for a sample.

#ifndef SAFEGAP_SERVER_MAIN_LOGGING_H_
#define SAFEGAP_SERVER_MAIN_LOGGING_H_

#include <string>

namespace safegap::server {

// Sets up spdlog's default logger, and sends the messages of gRPC and protobuf to it. Whatever a
// message holds, it stays on one line, and in one string under the format "json".
void StartLogging(const std::string& level, const std::string& format);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_LOGGING_H_
