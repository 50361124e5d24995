#include "server/rpc/messages.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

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

// Of a field whose number no message here has: 15.
const std::string kVarint = "\x78\xAC\x02";
const std::string kFixed64 =
    "\x79"
    "12345678";
const std::string kBytes = "\x7A\x04\x78\x01\x78\x01";  // which look like two fields
const std::string kFixed32 =
    "\x7D"
    "1234";

std::string Group(const std::string& fields) { return '\x7B' + fields + '\x7C'; }

// Each byte comes in a slice of its own, so that every value straddles slices.
absl::StatusCode CodeOf(const std::string& wire, int max_fields) {
  std::vector<grpc::Slice> slices;
  for (const char& byte : wire) slices.emplace_back(&byte, 1);
  grpc::ByteBuffer bytes(slices.data(), slices.size());
  v1::FilterRequest request;
  return Parse(bytes, max_fields, request).code();
}

TEST(Parse, CountsAFieldOfAnyWireTypeOnceWithAllThatItHolds) {
  const std::string all = kVarint + kFixed64 + kBytes + kFixed32;
  for (const std::string& field :
       {kVarint, kFixed64, kBytes, kFixed32, Group(""), Group(all), Group(Group(all) + all)}) {
    std::string three;
    for (int i = 0; i < 3; ++i) three += field;
    EXPECT_EQ(CodeOf(three, 3), absl::StatusCode::kOk) << ::testing::PrintToString(field);
    EXPECT_EQ(CodeOf(three, 2), absl::StatusCode::kResourceExhausted)
        << ::testing::PrintToString(field);
  }
}

TEST(Parse, DoesNotCountAFieldThatIsCutShort) {
  for (const std::string& field : {kVarint, kFixed64, kBytes, kFixed32, Group(kVarint + kBytes)}) {
    for (std::size_t size = 1; size < field.size(); ++size) {
      const std::string wire = kVarint + field.substr(0, size);
      EXPECT_EQ(CodeOf(wire, 1), absl::StatusCode::kInvalidArgument)
          << ::testing::PrintToString(wire);
      EXPECT_EQ(CodeOf(wire, 0), absl::StatusCode::kResourceExhausted);
    }
  }
}

TEST(Parse, DoesNotCountAMalformedField) {
  for (const std::string& field :
       std::vector<std::string>{"\x7C",                      // the end of no group
                                "\x7B\x74",                  // the end of another group
                                "\x7E\x01",                  // wire type 6
                                "\x7F\x01",                  // and 7
                                "\x05\x01\x02\x03\x04",      // field number 0
                                "\x7A\xFF\xFF\xFF\xFF\x0F",  // a length of 4 GiB
                                '\x78' + std::string(10, '\xFF') + '\x01'}) {
    EXPECT_EQ(CodeOf(std::string(kVarint).append(field).append(kVarint), 1),
              absl::StatusCode::kInvalidArgument)
        << ::testing::PrintToString(field);
  }
}

TEST(Parse, GroupsCannotHideTheFieldsBehindThemOrExhaustTheStack) {
  const auto nested = [](int depth) {
    return std::string(depth, '\x7B') + std::string(depth, '\x7C');
  };
  // As deep as the parser goes, twice.
  const std::string deep = nested(100) + nested(100) + kVarint;
  EXPECT_EQ(CodeOf(deep, 3), absl::StatusCode::kOk);
  EXPECT_EQ(CodeOf(deep, 2), absl::StatusCode::kResourceExhausted);
  EXPECT_EQ(CodeOf(nested(101) + kVarint, 1), absl::StatusCode::kInvalidArgument);
  EXPECT_EQ(CodeOf(nested(500'000), 0), absl::StatusCode::kInvalidArgument);
}

}  // namespace
}  // namespace safegap::server
