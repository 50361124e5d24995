#include "base/utf8.h"

#include <gtest/gtest.h>

#include <string>
#include <string_view>

#include "google/protobuf/stubs/logging.h"
#include "safegap/v1/filter.pb.h"

namespace safegap {
namespace {

TEST(Utf8, TakesBothEndsOfEachLength) {
  for (const char* text :
       {"", "\x7F", "\xC2\x80", "\xDF\xBF", "\xE0\xA0\x80", "\xED\x9F\xBF", "\xEE\x80\x80",
        "\xEF\xBF\xBF", "\xF0\x90\x80\x80", "\xF4\x8F\xBF\xBF"}) {
    EXPECT_TRUE(IsUtf8(text)) << ::testing::PrintToString(text);
  }
  EXPECT_TRUE(IsUtf8({"a\0b", 3}));
}

TEST(Utf8, StopsAtOverlongFormsSurrogatesStrayBytesAndWhatIsBeyondUnicode) {
  for (const char* bad :
       {"\xC0\x80", "\xC1\xBF", "\xE0\x9F\xBF", "\xF0\x8F\xBF\xBF", "\xED\xA0\x80", "\xED\xBF\xBF",
        "\x80", "\xFF", "\xC3(", "\xF4\x90\x80\x80", "\xF5\x80\x80\x80", "\xF8\x88\x80\x80\x80"}) {
    EXPECT_EQ(CountUtf8Bytes(std::string("é") + bad + "z"), 2) << ::testing::PrintToString(bad);
  }
}

TEST(Utf8, RefusesACharacterThatIsCutShort) {
  const std::string_view truck = "🚚";
  for (const int size : {1, 2, 3}) EXPECT_FALSE(IsUtf8(truck.substr(0, size))) << size;
}

// An ID from a checkpoint goes into answers, which a client's parser must take.
TEST(Utf8, AgreesWithTheParserOfProtobufOnEveryPairOfFirstBytes) {
  const google::protobuf::LogSilencer quiet;
  v1::VehicleState state;
  for (int pair = 0; pair < 1 << 16; ++pair) {
    std::string text = {static_cast<char>(pair >> 8), static_cast<char>(pair)};
    for (; text.size() <= 4; text += '\x80') {
      state.set_lead_id(text);
      ASSERT_EQ(IsUtf8(text), state.ParseFromString(state.SerializeAsString()))
          << ::testing::PrintToString(text);
    }
  }
}

}  // namespace
}  // namespace safegap
