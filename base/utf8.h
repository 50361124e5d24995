#ifndef SAFEGAP_BASE_UTF8_H_
#define SAFEGAP_BASE_UTF8_H_

#include <string_view>

namespace safegap {

// How many bytes at the start of the text are UTF-8, which has no overlong form, no surrogate and
// nothing beyond U+10FFFF.
inline std::size_t CountUtf8Bytes(std::string_view text) {
  constexpr char32_t kLowest[] = {0, 0x80, 0x800, 0x10000};
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto lead = static_cast<unsigned char>(text[i]);
    if (lead < 0x80) continue;
    const std::size_t tail = (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0);
    if (tail == 0 || lead > 0xF4 || tail >= text.size() - i) return i;
    char32_t code = lead & (0x3F >> tail);
    for (const char next : text.substr(i + 1, tail)) {
      if ((next & 0xC0) != 0x80) return i;
      code = code << 6 | (next & 0x3F);
    }
    if (code < kLowest[tail] || code > 0x10FFFF || (code & ~0x7FFU) == 0xD800) return i;
    i += tail;
  }
  return text.size();
}

inline bool IsUtf8(std::string_view text) { return CountUtf8Bytes(text) == text.size(); }

}  // namespace safegap

#endif  // SAFEGAP_BASE_UTF8_H_
