#include "client/command/report/page.h"

#include "absl/strings/str_cat.h"
#include "client/command/report/markup.h"

namespace safegap::report {
namespace {

// The empty icon keeps a browser from asking a server for one.
constexpr const char* kPageHead = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.5 sans-serif; color: #1b1b1b; background: #fff; max-width: 900px;
       margin: 2em auto; padding: 0 1em; overflow-wrap: break-word; }
h1 { font-size: 1.6em; }
h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #bbb; }
h3 { font-size: 1.05em; margin: 1.6em 0 .4em; }
sub { line-height: 0; }
figure { margin: 1em 0 1.5em; break-inside: avoid; }
figcaption { color: #444; font-size: .9em; }
.table { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: .9em; }
th, td { text-align: left; vertical-align: top; padding: .3em .8em .3em 0;
         border-bottom: 1px solid #ddd; }
td:first-child { white-space: nowrap; }
</style>
)";

// Text that runs from right to left must not turn its neighbours round.
std::string Verbatim(const std::string& text) { return "<bdi>" + Escape(text) + "</bdi>"; }

std::string TableOf(const std::vector<std::vector<std::string>>& rows,
                    std::string (*markup_of)(const std::string&)) {
  std::string html = "<div class='table'><table>\n";
  const char* tag = "th";
  for (const std::vector<std::string>& row : rows) {
    html += "<tr>";
    for (const std::string& cell : row) {
      absl::StrAppend(&html, "<", tag, ">", markup_of(cell), "</", tag, ">");
    }
    html += "</tr>\n";
    tag = "td";
  }
  return html + "</table></div>\n";
}

}  // namespace

Page::Page(const std::string& title) : title_(Escape(title)) {}

void Page::AddHeading(const std::string& text) {
  absl::StrAppend(&body_, "<h2>", Typeset(text, Markup::kHtml), "</h2>\n");
}

void Page::AddSubheading(const std::string& kind, const std::string& name) {
  absl::StrAppend(&body_, "<h3>", Escape(kind), " ", Verbatim(name), "</h3>\n");
}

void Page::AddParagraph(const std::string& text) {
  absl::StrAppend(&body_, "<p>", Typeset(text, Markup::kHtml), "</p>\n");
}

void Page::AddFact(const std::string& name, const std::string& text) {
  absl::StrAppend(&body_, "<p><b>", Escape(name), ":</b> ", Verbatim(text), "</p>\n");
}

void Page::AddTable(const std::vector<std::vector<std::string>>& rows) {
  body_ += TableOf(rows, [](const std::string& cell) { return Typeset(cell, Markup::kHtml); });
}

void Page::AddFactTable(const std::vector<std::vector<std::string>>& rows) {
  body_ += TableOf(rows, Verbatim);
}

void Page::AddFigure(const std::string& caption, const std::vector<Plot>& plots) {
  AddDrawing(caption, Svg(caption, plots));
}

void Page::AddDrawing(const std::string& caption, const std::string& svg) {
  absl::StrAppend(&body_, "<figure>", svg, "<figcaption>", Typeset(caption, Markup::kHtml),
                  "</figcaption></figure>\n");
}

std::string Page::Html() const {
  return absl::StrCat(kPageHead, "<title>", title_, "</title>\n</head>\n<body>\n<h1>", title_,
                      "</h1>\n", body_, "</body>\n</html>\n");
}

}  // namespace safegap::report
