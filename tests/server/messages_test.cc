#include "server/rpc/messages.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>

#include "safegap/v1/filter.pb.h"

namespace safegap::server {
namespace {

TEST(Responder, RequestsThatAreEachLargeInAnotherPlaceDoNotAddUpWithoutEnd) {
  constexpr std::size_t kMebibyte = std::size_t{1} << 20;
  std::size_t held = 0;
  std::size_t most_held = 0;
  const auto handler = MakeResponder<v1::FilterRequest, v1::FilterResponse>(
      Method::Kind::kStream, 1 << 20, [&](const v1::FilterRequest& request, v1::FilterResponse&) {
        held = request.SpaceUsedLong();
        most_held = std::max(most_held, held);
        return absl::OkStatus();
      });
  v1::FilterRequest request;
  request.add_states()->set_lead_id(std::string(kMebibyte, 'x'));
  for (int place = 1; place < 280; ++place) {
    request.add_states();
    request.mutable_states()->SwapElements(place - 1, place);
    grpc::ByteBuffer in;
    grpc::ByteBuffer out;
    ASSERT_TRUE(Serialize(request, in).ok() && handler->Step(&in, out).ok());
  }
  EXPECT_LT(most_held, 260 * kMebibyte);
  EXPECT_LT(held, 30 * kMebibyte);
}

}  // namespace
}  // namespace safegap::server
