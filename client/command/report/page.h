// One HTML file that needs nothing else.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_PAGE_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_PAGE_H_

#include <string>
#include <vector>

#include "client/command/report/plot.h"

namespace safegap::report {

// Builds a page from top to bottom. Every string is text and never markup, but for AddDrawing's.
// The page runs no script and may fetch nothing.
class Page {
 public:
  explicit Page(const std::string& title);

  void AddHeading(const std::string& text);
  // A kind of thing, and a user's name for one.
  void AddSubheading(const std::string& kind, const std::string& name);
  // With the paper's symbols typeset.
  void AddParagraph(const std::string& text);
  // A name and a user's text, which is shown as it is.
  void AddFact(const std::string& name, const std::string& text);
  // The first row is the header.
  void AddTable(const std::vector<std::vector<std::string>>& rows);
  // The same for cells that may hold a user's text, which are shown as they are.
  void AddFactTable(const std::vector<std::vector<std::string>>& rows);
  void AddFigure(const std::string& caption, const std::vector<Plot>& plots);
  void AddDrawing(const std::string& caption, const std::string& svg);

  std::string Html() const;

 private:
  std::string title_;
  std::string body_;
};

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_PAGE_H_
