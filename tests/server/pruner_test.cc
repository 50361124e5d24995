#include "server/base/pruner.h"

#include <functional>
#include <map>

#include "gtest/gtest.h"

namespace safegap::server {
namespace {

TEST(Pruner, KeepsTheNewestHalfOfItsCapacityAndNeverMoreThanAllOfIt) {
  Pruner pruner(100);
  std::map<int, Stamp> map;
  for (int i = 1; i <= 1000; ++i) {
    map[i] = i;
    pruner.ForgetOldest(map, std::identity());
    ASSERT_LE(map.size(), 100);
    ASSERT_TRUE(map.contains(std::max(i - 49, 1)));
  }
}

TEST(Pruner, KeepsAllOfOneStampAndLooksAtEachAFewTimes) {
  Pruner pruner(100);
  std::map<int, Stamp> map{{-1, 1}};
  int looks = 0;
  for (int i = 0; i < 10'000; ++i) {
    map[i] = 2;
    pruner.ForgetOldest(map, [&](Stamp stamp) {
      ++looks;
      return stamp;
    });
  }
  EXPECT_EQ(map.size(), 10'000);
  EXPECT_LT(looks, 4 * 10'000);
}

TEST(Pruner, ShrinksAgainOnceALargeStampIsOld) {
  Pruner pruner(100);
  std::map<int, Stamp> map;
  for (int i = 0; i < 3000; ++i) {
    map[i] = std::max(i, 1000);
    pruner.ForgetOldest(map, std::identity());
  }
  EXPECT_LE(map.size(), 100);
}

}  // namespace
}  // namespace safegap::server
