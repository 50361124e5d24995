// Finds the reference data, which lives beside the checkout and may be absent.

#ifndef SAFEGAP_TESTS_SUPPORT_SHARED_DATA_H_
#define SAFEGAP_TESTS_SUPPORT_SHARED_DATA_H_

#include <cstdlib>
#include <filesystem>

namespace safegap::testing {

// The folder of reference data. A test that needs it calls GTEST_SKIP if it does not exist.
inline std::filesystem::path SharedDir() {
  const char* dir = std::getenv("TEST_SHARED_DIR");
  return dir != nullptr ? dir : "../shared";
}

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_SUPPORT_SHARED_DATA_H_
