// Keeps a user's text text in HTML and SVG.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_MARKUP_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_MARKUP_H_

#include <string>
#include <string_view>

namespace safegap::report {

// Safe between tags and in a quoted attribute. Control characters become U+FFFD.
std::string Escape(std::string_view text);

// As Escape, with the paper's symbols k_b, b_h, L_f and L_g set with their subscripts.
enum class Markup { kHtml, kSvg };
std::string Typeset(std::string_view text, Markup markup);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_MARKUP_H_
