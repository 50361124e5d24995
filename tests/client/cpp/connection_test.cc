// What the client library puts on the wire, and how long it waits, against a stand-in server.

#include <atomic>
#include <memory>
#include <string>

#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "gtest/gtest.h"
#include "safegap/client/client.h"
#include "safegap/v1/service.grpc.pb.h"

namespace safegap::client {
namespace {

// Answers with the call's safegap-fleet header.
// A tick with no states gets no answer at all.
class HeaderEcho : public v1::SafetyFilterService::Service {
 public:
  grpc::Status GetFleet(grpc::ServerContext* context, const v1::GetFleetRequest* /*request*/,
                        v1::GetFleetResponse* response) override {
    response->mutable_fleet()->set_fleet_id(Header(*context));
    return grpc::Status::OK;
  }

  grpc::Status StreamFilter(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::FilterResponse, v1::FilterRequest>* stream) override {
    ++streams;
    v1::FilterResponse response;
    response.add_commands()->set_vehicle_id(Header(*context));
    for (v1::FilterRequest request; stream->Read(&request);) {
      if (!request.states().empty()) stream->Write(response);
    }
    return grpc::Status::OK;
  }

  std::atomic<int> streams = 0;

 private:
  static std::string Header(const grpc::ServerContext& context) {
    const auto found = context.client_metadata().find("safegap-fleet");
    if (found == context.client_metadata().end()) return "none";
    return {found->second.begin(), found->second.end()};
  }
};

class ClientConnection : public ::testing::Test {
 protected:
  ClientConnection() {
    grpc::ServerBuilder builder;
    builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port_);
    server_ = builder.RegisterService(&echo_).BuildAndStart();
    answered_tick_.add_states();
  }

  Fleet Open(const std::string& fleet_id, Options options = {}) const {
    options.recover = false;  // The stand-in takes ticks only on a stream.
    return Client::Connect("127.0.0.1:" + std::to_string(port_), options)->OpenFleet(fleet_id);
  }

  HeaderEcho echo_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
  v1::FilterRequest answered_tick_;
};

TEST_F(ClientConnection, CallsAndStreamsCarryTheEncodedFleet) {
  EXPECT_EQ(Open("").Get().value().fleet_id(), "f-");
  Fleet fleet = Open(std::string("A-z_0.~ ü%\n\0", 13));
  const std::string header = "f-A-z_0.~%20%C3%BC%25%0A%00";
  EXPECT_EQ(fleet.Get().value().fleet_id(), header);
  EXPECT_EQ(fleet.Filter(answered_tick_).value().commands(0).vehicle_id(), header);
}

TEST_F(ClientConnection, TicksShareOneStream) {
  Fleet fleet = Open("trucks");
  for (int i = 0; i < 5; ++i) ASSERT_TRUE(fleet.Filter(answered_tick_).ok());
  EXPECT_EQ(echo_.streams, 1);
}

TEST_F(ClientConnection, AnUnansweredTickEndsAtItsDeadlineAndTheNextHasItsOwn) {
  Options options;
  options.deadline = absl::Seconds(2);
  Fleet fleet = Open("trucks", options);
  EXPECT_TRUE(absl::IsDeadlineExceeded(fleet.Filter({}).status()));
  EXPECT_TRUE(fleet.Filter(answered_tick_).ok());
}

TEST(ClientOptions, AnEmptyAddressAndADeadlineOfZeroAreRefused) {
  EXPECT_TRUE(absl::IsInvalidArgument(Client::Connect("").status()));
  Options options;
  options.deadline = absl::ZeroDuration();
  EXPECT_TRUE(absl::IsInvalidArgument(Client::Connect("unused", options).status()));
}

}  // namespace
}  // namespace safegap::client
