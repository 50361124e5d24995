// gRPC's standard reflection service. The packaged one takes a thread for each stream and cannot be
// put behind a token.

#ifndef SAFEGAP_SERVER_SERVICE_REFLECTION_H_
#define SAFEGAP_SERVER_SERVICE_REFLECTION_H_

#include "grpc/reflection/v1/reflection.pb.h"

namespace safegap::server {

// Overwrites `response`. Versions v1 and v1alpha have the same messages on the wire.
void Reflect(const grpc::reflection::v1::ServerReflectionRequest& request,
             grpc::reflection::v1::ServerReflectionResponse& response);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_REFLECTION_H_
