// Line plots as SVG, with no script, font or style from elsewhere.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_PLOT_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_PLOT_H_

#include <optional>
#include <string>
#include <vector>

#include "client/command/report/envelope.h"

namespace safegap::report {

// Pens 0 to 6 differ in dash as well as colour. The colours are Okabe and Ito's for colour-blind
// readers, with the purple darkened to part it from the green. They repeat from 7 on.
inline constexpr int kRoadPen = 6;    // Black, for what no policy decides.
inline constexpr int kBoundPen = -1;  // Thin, dark and dotted.

// Anything without a label is left out of the legend.
struct Line {
  std::string label;
  std::vector<Point> points;
  int pen = 0;
};

// A shaded polygon.
struct Area {
  std::string label;
  std::vector<Point> corners;
};

// The area between two lines.
Area Between(std::string label, std::vector<Point> low, const std::vector<Point>& high);

// Stretches of x, shaded from top to bottom.
struct Stripes {
  std::string label;
  std::vector<Interval> intervals;
};

struct Mark {
  std::string label;
  Point point;
};

struct Plot {
  // Each names its unit.
  std::string x_label;
  std::string y_label;
  std::vector<Line> lines = {};
  std::vector<Area> areas = {};
  Stripes stripes = {};
  std::vector<Mark> marks = {};
  std::vector<Stripes> rows = {};  // of a RowPlot
  bool shows_zero = false;         // The line y = 0 is drawn, and kept in view.
  // Unset: all that is drawn.
  std::optional<Interval> x_range = {};
  std::optional<Interval> y_range = {};
  int height = 150;  // of the area within the axes, in pixels
};

// A plot of where each of some things held, as a labelled row of bars. It has no y values.
Plot RowPlot(std::string x_label, std::string y_label, std::vector<Stripes> rows);

// The plots one above the other: an SVG file, which may also stand in a page. `title` is what a
// screen reader says. Plots in a row with one x label share it.
std::string Svg(const std::string& title, const std::vector<Plot>& plots);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_PLOT_H_
