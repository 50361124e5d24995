# The gRPC service.
