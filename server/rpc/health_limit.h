#ifndef SAFEGAP_SERVER_RPC_HEALTH_LIMIT_H_
#define SAFEGAP_SERVER_RPC_HEALTH_LIMIT_H_

#include <grpcpp/server_builder.h>

#include <cstddef>

namespace safegap::server {

// Makes gRPC's own health service refuse a larger request without copying or decoding it. Its calls
// do not pass through Call, which checks the size for all others.
void LimitHealthRequests(std::size_t max_bytes, grpc::ServerBuilder& builder);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_HEALTH_LIMIT_H_
