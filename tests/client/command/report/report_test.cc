#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "client/command/report/envelope.h"
#include "client/command/report/plot.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace safegap::report {
namespace {

using ::testing::ContainsRegex;
using ::testing::HasSubstr;
using ::testing::Not;

TEST(Envelope, KeepsSingleSpikesOfAMillionPointsInOrder) {
  Envelope envelope;
  for (int i = 0; i < 1000000; ++i)
    envelope.Add(i, i == 123457 ? -9 : i == 123458 ? 7 : std::sin(i));
  const std::vector<Point> points = envelope.Points();
  const auto by = [](double Point::*part) {
    return [part](const Point& a, const Point& b) { return a.*part < b.*part; };
  };
  EXPECT_LE(points.size(), 2 * Envelope::kMostRuns + 2);
  EXPECT_TRUE(std::is_sorted(points.begin(), points.end(), by(&Point::x)));
  EXPECT_EQ(std::min_element(points.begin(), points.end(), by(&Point::y))->x, 123457);
  EXPECT_EQ(std::max_element(points.begin(), points.end(), by(&Point::y))->x, 123458);
  EXPECT_EQ(points.front().x, 0);
  EXPECT_EQ(points.back().x, 999999);
}

TEST(Envelope, NeverHidesOnePositivePoint) {
  Envelope envelope;
  for (int i = 0; i < 100000; ++i) envelope.Add(i, i == 54321 ? 1 : 0);
  const std::vector<Interval> found = envelope.WherePositive();
  ASSERT_EQ(found.size(), 1);
  EXPECT_LE(found[0].from, 54321);
  EXPECT_GE(found[0].to, 54322);
  EXPECT_LT(found[0].to - found[0].from, 300);
}

TEST(Plot, BreaksALineWhereAValueIsAbsent) {
  const Plot plot{.x_label = "x (s)",
                  .y_label = "y (m)",
                  .lines = {{"", {{0, 0}, {1, 1}, {2, NAN}, {3, 1}, {4, 0}}}},
                  .y_range = Interval{0, 1}};
  EXPECT_THAT(Svg("", {plot}), HasSubstr("M0.0 150.0 201.0 0.0M603.0 0.0 804.0 150.0"));
}

TEST(Plot, DrawsEmptyFlatAndHugeDataWithFiniteNumbers) {
  const std::vector<std::vector<Point>> cases = {
      {}, {{1, 1}}, {{0, NAN}, {1, NAN}}, {{0, 1e20}, {1, 1e20}}, {{0, 0}, {1e-300, 1e300}}};
  for (const std::vector<Point>& points : cases) {
    const std::string svg = Svg("", {{"x (s)", "y (m)", {{"line", points}}}});
    EXPECT_THAT(svg, Not(ContainsRegex("nan|inf")));
    EXPECT_LT(svg.size(), 5000);
  }
}

TEST(Plot, KeepsLabelsText) {
  const std::string hostile = "</text><script>'&\"";
  const std::string svg = Svg(hostile, {{hostile, hostile, {{hostile, {{0, 0}}}}}});
  EXPECT_THAT(svg, Not(HasSubstr("<script")));
  EXPECT_THAT(svg, HasSubstr("&lt;script&gt;&#39;&amp;&quot;"));
}

}  // namespace
}  // namespace safegap::report
