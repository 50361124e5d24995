#ifndef SAFEGAP_TESTS_SERVER_SUPPORT_SCRAMBLER_H_
#define SAFEGAP_TESTS_SERVER_SUPPORT_SCRAMBLER_H_

#include <google/protobuf/message.h>

#include <cstddef>
#include <string>
#include <string_view>

namespace safegap::server::testing {

// Turns a fuzzer's bytes into choices and into changes to any message, so that the search is spent
// behind the parser and the checksums. Once the bytes run out, every choice is 0.
class Scrambler {
 public:
  explicit Scrambler(std::string_view bytes) : bytes_(bytes) {}

  bool exhausted() const { return bytes_.empty(); }
  // From 0 to count - 1, where count is at most 256.
  int Choose(int count);
  std::string_view Bytes(std::size_t most);
  // Mostly values at the edges of ranges, and IDs that collide.
  double Number();
  std::string Id();

  // Sets, clears, adds or drops a few fields, at any depth.
  void Scramble(google::protobuf::Message& message);

 private:
  void ChangeOneField(google::protobuf::Message& message);

  std::string_view bytes_;
};

}  // namespace safegap::server::testing

#endif  // SAFEGAP_TESTS_SERVER_SUPPORT_SCRAMBLER_H_
