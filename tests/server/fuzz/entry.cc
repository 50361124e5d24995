// libFuzzer's way in. The build names the function of fuzz_targets.h that it calls.

#include <google/protobuf/stubs/logging.h>

#include <cstddef>
#include <cstdint>

#include "tests/server/support/fuzz_targets.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const google::protobuf::LogSilencer quiet;
  safegap::server::testing::SAFEGAP_FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
