#include "safegap/core/projection.h"

#include <cmath>
#include <optional>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/system/random_system.h"

namespace safegap {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;

struct Problem {
  Vector lg_h;
  double required;
  Vector nominal;
  Vector min = {};
  Vector max = {};

  Projection Solve(Vector& input) const {
    input.resize(lg_h.size());
    return Project({lg_h, required, min, max}, nominal, input);
  }
};

// Tries every face of the box, with the condition slack and tight, and keeps the nearest safe
// input.
std::optional<Vector> BruteForce(const Problem& p) {
  const std::size_t size = p.lg_h.size();
  std::optional<Vector> best;
  double least = kInfinity;
  for (int face = 0; face < 2 * std::pow(3, size); ++face) {
    Vector u = p.nominal;
    Vector free(size, 0.0);
    int digits = face / 2;
    for (std::size_t i = 0; i < size; ++i, digits /= 3) {
      if (digits % 3 == 0) free[i] = p.lg_h[i];
      if (digits % 3 == 1) u[i] = p.min[i];
      if (digits % 3 == 2) u[i] = p.max[i];
    }
    const double step = face % 2 == 0 ? 0 : (p.required - Dot(p.lg_h, u)) / Dot(free, free);
    bool within = true;
    double distance = 0;
    for (std::size_t i = 0; i < size; ++i) {
      u[i] += step * free[i];
      within &= u[i] >= p.min[i] && u[i] <= p.max[i];
      distance += std::pow(u[i] - p.nominal[i], 2);
    }
    if (within && Dot(p.lg_h, u) >= p.required - 1e-10 && distance < least) {
      least = distance;
      best = u;
    }
  }
  return best;
}

TEST(Projection, AgreesWithBruteForceOnRandomProblems) {
  testing::Dice dice(1);
  int impossible = 0;
  int moved_onto_a_limit = 0;
  for (int trial = 0; trial < 5000; ++trial) {
    const int size = dice.Count(1, 5);
    Problem p{dice.Numbers(size, 2), dice.Between(-3, 5), dice.Numbers(size, 4),
              dice.Numbers(size, 2)};
    for (int i = 0; i < size; ++i) {
      p.max.push_back(p.min[i] + (dice.Count(0, 9) == 0 ? 0 : dice.Between(0, 4)));
      if (dice.Count(0, 9) == 0) p.lg_h[i] = 0;
      if (dice.Count(0, 9) == 0) p.min[i] = -kInfinity;
      if (dice.Count(0, 9) == 0) p.max[i] = kInfinity;
    }
    Vector input;
    const Projection outcome = p.Solve(input);
    const std::optional<Vector> expected = BruteForce(p);
    ASSERT_EQ(outcome.condition_met, expected.has_value()) << trial;
    if (expected) {
      ASSERT_THAT(input, Pointwise(DoubleNear(1e-7), *expected)) << trial;
    }
    impossible += expected ? 0 : 1;
    moved_onto_a_limit += expected && outcome.intervened && outcome.saturated ? 1 : 0;
  }
  EXPECT_GT(impossible, 500);
  EXPECT_GT(moved_onto_a_limit, 500);
}

TEST(Projection, LeavesASafeNominalUntouched) {
  Vector input;
  const Projection outcome = Problem{{1, -2}, 0, {0.3, 0.1}}.Solve(input);
  EXPECT_THAT(input, ElementsAre(0.3, 0.1));
  EXPECT_TRUE(outcome.condition_met);
  EXPECT_FALSE(outcome.intervened || outcome.saturated || outcome.lg_h_vanishes);
}

TEST(Projection, GivesTheSafestInputWhenTheLimitsLeaveNoSafeOne) {
  Vector input;
  const Projection outcome =
      Problem{{1, -2, 0}, 4, {0, 0, 0.5}, {-1, -1, -1}, {1, 1, 1}}.Solve(input);
  EXPECT_THAT(input, ElementsAre(1, -1, 0.5));
  EXPECT_FALSE(outcome.condition_met);
  EXPECT_TRUE(outcome.saturated);
}

TEST(Projection, MeetsAConditionThatOnlyTheCornerMeets) {
  Vector input;
  EXPECT_TRUE((Problem{{1, -2}, 3, {0.1, 0.7}, {-1, -1}, {1, 1}}.Solve(input).condition_met));
  EXPECT_THAT(input, ElementsAre(DoubleNear(1, 1e-12), -1));
}

TEST(Projection, SaysWhenLgHVanishesAndKeepsTheNominal) {
  for (const double required : {-1.0, 1.0}) {
    Vector input;
    const Projection outcome = Problem{{0, 6e-17}, required, {2, 3}}.Solve(input);
    EXPECT_THAT(input, ElementsAre(2, 3));
    EXPECT_TRUE(outcome.lg_h_vanishes);
    EXPECT_EQ(outcome.condition_met, required < 0);
  }
}

}  // namespace
}  // namespace safegap
