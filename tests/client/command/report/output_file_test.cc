#include "client/command/report/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

#include "gtest/gtest.h"

namespace safegap::report {
namespace {

namespace fs = std::filesystem;

class Output : public ::testing::Test {
 protected:
  Output() { fs::create_directory(folder_); }
  ~Output() override { fs::remove_all(folder_); }

  static std::string Read(const fs::path& path) {
    std::ifstream file(path);
    return {std::istreambuf_iterator<char>(file), {}};
  }

  const fs::path folder_ =
      fs::temp_directory_path() / ("safegap-output-" + std::to_string(getpid()));
  const fs::path page_ = folder_ / "page";
};

TEST_F(Output, ReplacesTheFileBehindALinkAndKeepsItsPermissionsAndItsNeighbours) {
  std::ofstream(page_) << "the old page";
  std::ofstream(folder_ / "page.tmp") << "the user's";
  fs::permissions(page_, fs::perms{0640});
  fs::create_symlink("page", folder_ / "link");
  ASSERT_TRUE(WriteOutput(folder_ / "link", "new").ok());
  EXPECT_TRUE(fs::is_symlink(folder_ / "link"));
  EXPECT_EQ(Read(page_), "new");
  EXPECT_EQ(fs::status(page_).permissions(), fs::perms{0640});
  EXPECT_EQ(Read(folder_ / "page.tmp"), "the user's");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_), {}), 3);
}

TEST_F(Output, ANewFileFollowsTheUmask) {
  const mode_t before = umask(0002);
  EXPECT_TRUE(WriteOutput(page_, "new").ok());
  umask(before);
  EXPECT_EQ(fs::status(page_).permissions(), fs::perms{0664});
}

TEST_F(Output, APipeIsWrittenToAndStaysAPipe) {
  ASSERT_EQ(mkfifo(page_.c_str(), 0600), 0);
  const int reader = open(page_.c_str(), O_RDONLY | O_NONBLOCK);
  EXPECT_TRUE(WriteOutput(page_, "new").ok());
  std::string got(3, ' ');
  EXPECT_EQ(read(reader, got.data(), got.size()), 3);
  close(reader);
  EXPECT_EQ(got, "new");
  EXPECT_TRUE(fs::is_fifo(page_));
}

TEST_F(Output, AFailureNamesThePathAsGivenAndTheCause) {
  const fs::path path = folder_ / "absent" / "page";
  EXPECT_EQ(WriteOutput(path, "new"), absl::UnavailableError("cannot write '" + path.string() +
                                                             "': No such file or directory"));
}

}  // namespace
}  // namespace safegap::report
