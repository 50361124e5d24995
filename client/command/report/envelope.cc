#include "client/command/report/envelope.h"

#include <cmath>

namespace safegap::report {

void Envelope::Run::Take(const Point& point) {
  if (!std::isfinite(point.y)) return;
  if (!(point.y >= low.y)) low = point;
  if (!(point.y <= high.y)) high = point;
}

void Envelope::Add(double x, double y) {
  if (count_ == kMostRuns * run_length_) {
    for (std::size_t i = 0; i < kMostRuns / 2; ++i) {
      runs_[i] = runs_[2 * i];
      runs_[i].Take(runs_[2 * i + 1].low);
      runs_[i].Take(runs_[2 * i + 1].high);
    }
    runs_.resize(kMostRuns / 2);
    run_length_ *= 2;
  }
  if (count_++ % run_length_ == 0) runs_.push_back({x, {x, NAN}, {x, NAN}});
  runs_.back().Take({x, y});
  last_ = {x, y};
  if (count_ == 1) first_ = last_;
}

std::vector<Point> Envelope::Points() const {
  std::vector<Point> points;
  for (const Run& run : runs_) {
    points.push_back(run.low.x < run.high.x ? run.low : run.high);
    if (run.low.x != run.high.x) points.push_back(run.low.x < run.high.x ? run.high : run.low);
  }
  // A line reaches both ends of its axis.
  if (!points.empty() && points.front().x > first_.x) points.insert(points.begin(), first_);
  if (!points.empty() && points.back().x < last_.x) points.push_back(last_);
  return points;
}

std::vector<Point> Envelope::EachRuns(Point Run::*extreme) const {
  std::vector<Point> points;
  points.reserve(runs_.size());
  for (const Run& run : runs_) points.push_back(run.*extreme);
  return points;
}

std::optional<Interval> Envelope::Span() const {
  if (first_.x == last_.x) return std::nullopt;
  return Interval{first_.x, last_.x};
}

std::vector<Interval> Envelope::WherePositive() const {
  std::vector<Interval> intervals;
  for (std::size_t i = 0; i < runs_.size(); ++i) {
    if (!(runs_[i].high.y > 0)) continue;
    const double from = runs_[i].first_x;
    if (intervals.empty() || intervals.back().to < from) intervals.push_back({from, from});
    intervals.back().to = i + 1 < runs_.size() ? runs_[i + 1].first_x : last_.x;
  }
  return intervals;
}

}  // namespace safegap::report
