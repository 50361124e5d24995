// IDs: how they are held, checked and shown.

#ifndef SAFEGAP_SERVER_BASE_NAME_H_
#define SAFEGAP_SERVER_BASE_NAME_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "safegap/core/state.h"

namespace safegap::server {

inline constexpr std::size_t kMaxIdBytes = 256;
// What the heap adds to each allocation, roughly.
inline constexpr std::int64_t kAllocationBytes = 16;

// Of two texts of the same size, from kBytes to twice that.
template <std::size_t kBytes>
bool EndsAgree(std::string_view a, std::string_view b) {
  const std::size_t last = a.size() - kBytes;
  return std::memcmp(a.data(), b.data(), kBytes) == 0 &&
         std::memcmp(a.data() + last, b.data() + last, kBytes) == 0;
}

// As ==, but short texts need no call, which a tick of rows would make thrice a vehicle.
[[gnu::always_inline]] inline bool SameText(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  if (a.size() < 2) return a.empty() || a[0] == b[0];
  if (a.size() < 4) return EndsAgree<2>(a, b);
  if (a.size() < 8) return EndsAgree<4>(a, b);
  return a.size() <= 16 ? EndsAgree<8>(a, b) : a == b;
}

// An immutable string in half the room of a std::string, since every vehicle holds some. Up to 15
// bytes need no allocation.
class Name {
 public:
  Name() = default;
  explicit Name(std::string_view text);
  Name(const Name& other) : Name(other.view()) {}
  Name(Name&& other) noexcept : bytes_(std::exchange(other.bytes_, {})) {}
  Name& operator=(Name other) noexcept {
    bytes_.swap(other.bytes_);
    return *this;
  }
  ~Name() {
    if (on_heap()) delete[] view().data();
  }

  std::string_view view() const {
    if (!on_heap()) return {bytes_.data(), static_cast<unsigned char>(bytes_.back())};
    const char* data = nullptr;
    unsigned size = 0;
    std::memcpy(&data, bytes_.data(), sizeof(data));
    std::memcpy(&size, bytes_.data() + sizeof(data), sizeof(size));
    return {data, size};
  }
  std::string str() const { return std::string(view()); }
  // What a name of this text allocates.
  static std::int64_t HeapBytes(std::string_view text) {
    return text.size() < sizeof(bytes_) ? 0 : std::ssize(text) + kAllocationBytes;
  }

  bool operator==(const Name& other) const {
    return bytes_ == other.bytes_ || (on_heap() && view() == other.view());
  }

 private:
  static constexpr char kOnHeap = 127;
  bool on_heap() const { return bytes_.back() == kOnHeap; }

  // The text and, last, its length; or a pointer, a length and, last, kOnHeap.
  std::array<char, 16> bytes_{};
};

enum class Need { kOptional, kRequired };

Fault DescribeBadId(std::string_view field, std::string_view id);

// Why `id` cannot be the value of `field`, if it cannot.
inline std::optional<Fault> FindIdFault(std::string_view field, std::string_view id, Need need) {
  if (id.size() <= kMaxIdBytes && (need == Need::kOptional || !id.empty())) return std::nullopt;
  return DescribeBadId(field, id);
}

// The same as INVALID_ARGUMENT.
absl::Status CheckId(std::string_view field, std::string_view id, Need need);

// The ID, or as much of it as still is too long.
inline std::string_view Clipped(std::string_view id) { return id.substr(0, kMaxIdBytes + 1); }

// The text in double quotes, on one line, for a message.
std::string Quoted(std::string_view text);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_NAME_H_
