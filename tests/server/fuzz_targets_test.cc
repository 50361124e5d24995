// A short run of the fuzzers' targets, with no sanitizer and no guidance.

#include "tests/server/support/fuzz_targets.h"

#include <google/protobuf/stubs/logging.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <random>
#include <string>

namespace safegap::server::testing {
namespace {

// A target ends the program when a rule is broken, so it runs in a child.
void ExpectSurvives(void (*target)(std::string_view), int runs, std::size_t size) {
  const auto run = [=] {
    const google::protobuf::LogSilencer quiet;
    std::mt19937 random(1);
    for (int i = 0; i < runs; ++i) {
      std::string bytes(random() % size, '\0');
      for (char& byte : bytes) byte = static_cast<char>(random() % 3 == 0 ? 0 : random());
      target(bytes);
    }
    std::exit(EXIT_SUCCESS);
  };
  EXPECT_EXIT(run(), ::testing::ExitedWithCode(EXIT_SUCCESS), "");
}

TEST(RandomInput, RequestsBreakNoRule) { ExpectSurvives(FuzzRequests, 500, 1000); }

TEST(RandomInput, CheckpointsBreakNoRule) { ExpectSurvives(FuzzCheckpoint, 3000, 60); }

}  // namespace
}  // namespace safegap::server::testing
