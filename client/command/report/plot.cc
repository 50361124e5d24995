#include "client/command/report/plot.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/command/report/markup.h"

namespace safegap::report {
namespace {

constexpr int kFigureWidth = 900;
constexpr int kLeftEdge = 72;
constexpr int kAxesWidth = 804;
constexpr int kLegendRow = 19;
constexpr int kBarRow = 24;  // a label, and the bars below it
constexpr int kBarHeight = 7;
constexpr const char* kAreaPaint = "fill='#7f8c99' fill-opacity='.25'";
constexpr const char* kStripePaint = "fill='#f0e442' fill-opacity='.4'";
constexpr const char* kBarPaint = "fill='#0072b2'";
constexpr const char* kMarkPaint = "r='4.5' fill='#fff' stroke='#000' stroke-width='2'";

std::string Stroke(int pen) {
  constexpr std::array<std::pair<const char*, const char*>, 7> kPens = {{{"#0072b2", "none"},
                                                                         {"#d55e00", "7 3"},
                                                                         {"#009e73", "10 3 2 3"},
                                                                         {"#701a45", "3 2"},
                                                                         {"#e69f00", "14 4"},
                                                                         {"#56b4e9", "6 2 2 2 2 2"},
                                                                         {"#000", "none"}}};
  if (pen < 0) return "fill='none' stroke='#222' stroke-width='1.2' stroke-dasharray='1.5 3'";
  const auto& [colour, dash] = kPens[pen % kPens.size()];
  return absl::StrFormat("fill='none' stroke='%s' stroke-width='1.7' stroke-dasharray='%s'", colour,
                         dash);
}

// From values to pixels along one axis.
struct Axis {
  double Pixel(double value) const {
    // Far outside the view only the side matters, and a huge number would bloat the file.
    const double share = std::clamp((value - range.from) / (range.to - range.from), -20.0, 20.0);
    return first_pixel + share * length;
  }

  // Round values, no closer than this.
  std::vector<double> Ticks(double least_pixels) const {
    const double least = (range.to - range.from) * least_pixels / std::abs(length);
    const double decade = std::pow(10, std::floor(std::log10(least)));
    const double step = decade * (least <= 2 * decade ? 2 : least <= 5 * decade ? 5 : 10);
    std::vector<double> ticks;
    const double first = std::ceil(range.from / step - 1e-9);
    for (int i = 0; (first + i) * step <= range.to + step * 1e-9; ++i) {
      ticks.push_back((first + i) * step + 0.0);
    }
    return ticks;
  }

  Interval range;
  double first_pixel;
  double length;
};

Interval Extent(const Plot& plot, double Point::*along, bool with_zero, double padding) {
  constexpr double kHuge = std::numeric_limits<double>::max();
  Interval extent = with_zero ? Interval{0, 0} : Interval{kHuge, -kHuge};
  const auto cover = [&](const Point& point) {
    if (!std::isfinite(point.*along)) return;
    extent = {std::min(extent.from, point.*along), std::max(extent.to, point.*along)};
  };
  for (const Line& line : plot.lines) std::for_each(line.points.begin(), line.points.end(), cover);
  for (const Area& area : plot.areas)
    std::for_each(area.corners.begin(), area.corners.end(), cover);
  for (const Mark& mark : plot.marks) cover(mark.point);
  if (extent.from > extent.to) return {0, 1};
  const double span = extent.to - extent.from;
  const double size = 1 + std::abs(extent.to);
  const double room = span > 1e-6 * size ? padding * span : std::max(1.0, 1e-3 * size);
  return {extent.from - room, extent.to + room};
}

// Whether the chord between two pixels passes those between them within a tenth of a pixel.
bool IsStraight(const std::vector<Point>& pixels, std::size_t from, std::size_t to) {
  const double slope = (pixels[to].y - pixels[from].y) / (pixels[to].x - pixels[from].x);
  for (std::size_t i = from + 1; i < to; ++i) {
    const double chord = pixels[from].y + slope * (pixels[i].x - pixels[from].x);
    if (!(std::abs(pixels[i].y - chord) < 0.1)) return false;
  }
  return true;
}

std::string PathOf(const std::vector<Point>& points, const Axis& x, const Axis& y) {
  std::vector<Point> pixels;
  pixels.reserve(points.size());
  for (const Point& point : points) pixels.push_back({x.Pixel(point.x), y.Pixel(point.y)});
  std::string path;
  bool drawing = false;
  for (std::size_t i = 0, next = 1; i < pixels.size(); i = next++) {
    const bool joins = std::exchange(drawing, !std::isnan(pixels[i].y));
    if (!drawing) continue;
    absl::StrAppendFormat(&path, "%s%.1f %.1f", joins ? " " : "M", pixels[i].x, pixels[i].y);
    if (!joins && (next == pixels.size() || std::isnan(pixels[next].y))) {
      // A point with no neighbour would not show.
      absl::StrAppendFormat(&path, " %.1f %.1f", pixels[i].x + 3, pixels[i].y);
    }
    while (next + 1 < pixels.size() && IsStraight(pixels, i, next + 1)) ++next;
  }
  return path;
}

void AppendLabel(double x, double y, const char* anchor, const std::string& text,
                 std::string& svg) {
  absl::StrAppendFormat(&svg, "<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>", x, y, anchor,
                        Typeset(text, Markup::kSvg));
}

// Draws the legend from `top` down, and returns where it ends.
int AppendLegend(const Plot& plot, int top, std::string& svg) {
  double x = kLeftEdge;
  const auto add = [&](const std::string& label, const std::string& sample) {
    if (label.empty()) return;
    const auto letters = std::count_if(label.begin(), label.end(),
                                       [](char c) { return (c & 0xC0) != 0x80 && c != '_'; });
    const double width = 52 + 6.6 * static_cast<double>(letters);
    if (x > kLeftEdge && x + width > kFigureWidth) {
      x = kLeftEdge;
      top += kLegendRow;
    }
    absl::StrAppendFormat(&svg, "<g transform='translate(%.0f %d)'>%s", x, top + 9, sample);
    AppendLabel(33, 4, "start", label, svg);
    svg += "</g>";
    x += width;
  };
  const auto patch = [](const char* paint) {
    return absl::StrCat("<rect y='-6' width='28' height='12' ", paint, "/>");
  };
  for (const Line& line : plot.lines) {
    add(line.label, absl::StrCat("<path d='M0 0H28' ", Stroke(line.pen), "/>"));
  }
  for (const Area& area : plot.areas) add(area.label, patch(kAreaPaint));
  if (!plot.stripes.intervals.empty()) add(plot.stripes.label, patch(kStripePaint));
  for (const Mark& mark : plot.marks)
    add(mark.label, absl::StrCat("<circle cx='22' ", kMarkPaint, "/>"));
  return x > kLeftEdge ? top + kLegendRow + 2 : top;
}

void AppendAxes(const Plot& plot, const Axis& x, const Axis& y, std::string& svg) {
  std::string grid;
  for (const double tick : x.Ticks(62)) {
    absl::StrAppendFormat(&grid, "M%.1f 0V%d", x.Pixel(tick), plot.height);
    AppendLabel(x.Pixel(tick), plot.height + 16, "middle", absl::StrFormat("%.9g", tick), svg);
  }
  for (const double tick : y.Ticks(plot.height > 250 ? 36 : 19)) {
    if (!plot.rows.empty()) break;
    absl::StrAppendFormat(&grid, "M0 %.1fH%d", y.Pixel(tick), kAxesWidth);
    AppendLabel(-6, y.Pixel(tick) + 4, "end", absl::StrFormat("%.6g", tick), svg);
  }
  absl::StrAppendFormat(&svg,
                        "<path d='%s' stroke='#e4e4e4'/><rect width='%d' height='%d' fill='none' "
                        "stroke='#666'/><g transform='rotate(-90)'>",
                        grid, kAxesWidth, plot.height);
  AppendLabel(-plot.height / 2.0, 18 - kLeftEdge, "middle", plot.y_label, svg);
  svg += "</g>";
}

// Even the briefest is wide enough to see, at the axis's end too.
void AppendBars(const std::vector<Interval>& intervals, const Axis& x, int top, int height,
                const char* paint, std::string& svg) {
  constexpr double kLeastWidth = 3;
  std::string path;
  for (const Interval& bar : intervals) {
    const double left = std::min(x.Pixel(bar.from), kAxesWidth - kLeastWidth);
    const double width = std::max(x.Pixel(bar.to) - left, kLeastWidth);
    absl::StrAppendFormat(&path, "M%.1f %dh%.1fv%dh-%.1fz", left, top, width, height, width);
  }
  if (!path.empty()) absl::StrAppendFormat(&svg, "<path d='%s' %s/>", path, paint);
}

void AppendData(const Plot& plot, const Axis& x, const Axis& y, std::string& svg) {
  // An inner svg element clips what it holds.
  absl::StrAppendFormat(&svg, "<svg width='%d' height='%d'>", kAxesWidth, plot.height);
  AppendBars(plot.stripes.intervals, x, 0, plot.height, kStripePaint, svg);
  for (int i = 0; i < std::ssize(plot.rows); ++i) {
    const int top = (i + 1) * kBarRow - kBarHeight - 2;
    AppendLabel(4, top - 3, "start", plot.rows[i].label, svg);
    AppendBars(plot.rows[i].intervals, x, top, kBarHeight, kBarPaint, svg);
  }
  for (const Area& area : plot.areas) {
    absl::StrAppendFormat(&svg, "<path d='%s' %s/>", PathOf(area.corners, x, y), kAreaPaint);
  }
  if (plot.shows_zero) {
    absl::StrAppendFormat(&svg, "<path d='M0 %.1fH%d' stroke='#000'/>", y.Pixel(0), kAxesWidth);
  }
  for (const Line& line : plot.lines) {
    absl::StrAppendFormat(&svg, "<path d='%s' %s/>", PathOf(line.points, x, y), Stroke(line.pen));
  }
  svg += "</svg>";
  for (const Mark& mark : plot.marks) {
    absl::StrAppendFormat(&svg, "<circle cx='%.1f' cy='%.1f' %s/>", x.Pixel(mark.point.x),
                          y.Pixel(mark.point.y), kMarkPaint);
  }
}

}  // namespace

Area Between(std::string label, std::vector<Point> low, const std::vector<Point>& high) {
  low.insert(low.end(), high.rbegin(), high.rend());
  std::erase_if(low, [](const Point& corner) { return std::isnan(corner.y); });
  return {std::move(label), std::move(low)};
}

Plot RowPlot(std::string x_label, std::string y_label, std::vector<Stripes> rows) {
  const int height = kBarRow * std::max(static_cast<int>(rows.size()), 2);
  return {.x_label = std::move(x_label),
          .y_label = std::move(y_label),
          .rows = std::move(rows),
          .height = height};
}

std::string Svg(const std::string& title, const std::vector<Plot>& plots) {
  std::string body;
  int top = 8;
  for (std::size_t i = 0; i < plots.size(); ++i) {
    const Plot& plot = plots[i];
    top = AppendLegend(plot, top, body);
    const auto height = static_cast<double>(plot.height);
    const Axis x{plot.x_range.value_or(Extent(plot, &Point::x, false, 0)), 0, kAxesWidth};
    const Axis y{plot.y_range.value_or(Extent(plot, &Point::y, plot.shows_zero, 0.07)), height,
                 -height};
    absl::StrAppendFormat(&body, "<g transform='translate(%d %d)'>", kLeftEdge, top);
    AppendAxes(plot, x, y, body);
    AppendData(plot, x, y, body);
    top += plot.height + 28;
    if (i + 1 == plots.size() || plots[i + 1].x_label != plot.x_label) {
      AppendLabel(kAxesWidth / 2.0, height + 34, "middle", plot.x_label, body);
      top += 18;
    }
    body += "</g>\n";
  }
  return absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %d %d' role='img' "
      "font-family='sans-serif' font-size='12' stroke-linejoin='round'><title>%s</title>"
      "<rect width='100%%' height='100%%' fill='#fff'/>\n%s</svg>\n",
      kFigureWidth, top, Escape(title), body);
}

}  // namespace safegap::report
