// Finds the checkout, and the recorded drives, which live beside it and may be absent.

#ifndef SAFEGAP_TESTS_SUPPORT_SHARED_DATA_H_
#define SAFEGAP_TESTS_SUPPORT_SHARED_DATA_H_

#include <cstdlib>
#include <filesystem>

namespace safegap::testing {

inline std::filesystem::path SourceDir() {
  const char* dir = std::getenv("TEST_SOURCE_DIR");
  return dir != nullptr ? dir : ".";
}

// The folder of recorded drives. A test that needs it calls GTEST_SKIP if it does not exist.
inline std::filesystem::path SharedDir() {
  const char* dir = std::getenv("TEST_SHARED_DIR");
  return dir != nullptr ? dir : SourceDir() / "../shared";
}

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_SUPPORT_SHARED_DATA_H_
