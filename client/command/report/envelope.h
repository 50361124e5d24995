// Shrinks a series of any length to what a plot can show, and keeps its extremes.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_ENVELOPE_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_ENVELOPE_H_

#include <cstddef>
#include <optional>
#include <vector>

namespace safegap::report {

struct Point {
  double x;
  double y;  // NaN breaks a line.
};

struct Interval {
  double from;
  double to;
};

// Sorts points into a bounded number of runs of equal length, and keeps the lowest and the highest
// of each. Its memory does not grow with the series.
class Envelope {
 public:
  static constexpr std::size_t kMostRuns = 800;

  // By rising x. A y that is not finite is absent.
  void Add(double x, double y);

  // Each run's lowest and highest point, in order, and the two ends: the line to draw.
  std::vector<Point> Points() const;
  // One of the two, for the edge of a band.
  std::vector<Point> Lows() const { return EachRuns(&Run::low); }
  std::vector<Point> Highs() const { return EachRuns(&Run::high); }
  // Covers every point whose y is above 0, up to the next point.
  std::vector<Interval> WherePositive() const;
  // From the first x to the last. Nothing if they are the same.
  std::optional<Interval> Span() const;

 private:
  struct Run {
    void Take(const Point& point);

    double first_x;
    Point low;
    Point high;
  };

  std::vector<Point> EachRuns(Point Run::*extreme) const;

  std::vector<Run> runs_;
  std::size_t run_length_ = 1;
  std::size_t count_ = 0;
  Point first_{0, 0};
  Point last_{0, 0};
};

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_ENVELOPE_H_
