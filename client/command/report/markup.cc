#include "client/command/report/markup.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace safegap::report {

std::string Escape(std::string_view text) {
  std::string printable;
  for (const char c : text) {
    printable += absl::ascii_iscntrl(c) ? std::string_view("\uFFFD") : std::string_view(&c, 1);
  }
  return absl::StrReplaceAll(
      printable, {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string Typeset(std::string_view text, Markup markup) {
  const auto lowered = [markup](const char* symbol, const char* index) {
    return markup == Markup::kHtml
               ? absl::StrCat(symbol, "<sub>", index, "</sub>")
               : absl::StrCat(symbol, "<tspan baseline-shift='-25%' font-size='80%'>", index,
                              "</tspan>");
  };
  return absl::StrReplaceAll(Escape(text), {{"k_b", lowered("k", "b")},
                                            {"b_h", lowered("b", "h")},
                                            {"L_f", lowered("L", "f")},
                                            {"L_g", lowered("L", "g")}});
}

}  // namespace safegap::report
