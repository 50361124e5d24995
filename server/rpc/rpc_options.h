#ifndef SAFEGAP_SERVER_RPC_RPC_OPTIONS_H_
#define SAFEGAP_SERVER_RPC_RPC_OPTIONS_H_

#include <algorithm>
#include <cstdint>
#include <string>
#include <thread>

namespace safegap::server {

// PEM text. With no key there is no TLS; with no client CA, clients need no certificate.
struct TlsPem {
  std::string certificate;
  std::string key;
  std::string client_ca;
};

// How an RpcServer listens and what it puts up with. docs/configuration.md explains each under its
// flag.
struct RpcOptions {
  std::string address = "127.0.0.1:0";
  int threads = static_cast<int>(std::clamp(std::thread::hardware_concurrency(), 2U, 32U));

  TlsPem tls;

  int max_message_bytes = 64 << 20;
  std::int64_t max_buffer_bytes = std::int64_t{1} << 30;
  int max_streams = 20'000;
  int max_connection_streams = 5'000;
  int max_transfers = 256;
  double stall_timeout_s = 60;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_RPC_OPTIONS_H_
