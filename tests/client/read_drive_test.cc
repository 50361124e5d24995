#include "client/drive/read_drive.h"

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <string>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/support/shared_data.h"

namespace safegap::drive {
namespace {

using ::testing::HasSubstr;

absl::StatusOr<Drive> ReadText(const std::string& text, const ReadOptions& options = {}) {
  const std::string path = ::testing::TempDir() + "drive-" + std::to_string(getpid()) + ".csv";
  std::ofstream(path, std::ios::binary) << text;
  absl::StatusOr<Drive> drive = ReadDrive(path, options);
  std::filesystem::remove(path);
  return drive;
}

std::string Refusal(const absl::StatusOr<Drive>& drive) {
  EXPECT_EQ(drive.status().code(), absl::StatusCode::kInvalidArgument);
  return std::string(drive.status().message());
}

TEST(ReadDrive, TakesAByteOrderMarkCrlfAndUnevenSteps) {
  const Drive drive = ReadText(
                          "\xEF\xBB\xBF"
                          "cycSecs,cycMps,cycGrade\r\n0,0,0\r\n\r\n4,10,0.02\r\n4.5,10,0.03")
                          .value();
  EXPECT_EQ(drive.duration_s(), 4.5);
  EXPECT_EQ(drive.distance_m(), 25);
  EXPECT_EQ(drive.GradeAt(25), 0.03);
}

TEST(ReadDrive, OptionsNameTheColumnsAndAFileWithoutGradesIsFlat) {
  ReadOptions options;
  options.time_column = "t";
  options.speed_column = "V";
  const Drive drive = ReadText("v,mps,t\n2,9,0\n2,9,3\n", options).value();
  EXPECT_EQ(drive.distance_m(), 6);
  EXPECT_EQ(drive.GradeAt(3), 0);
}

TEST(ReadDrive, NamesTheLineAndTheCauseOfAFault) {
  const std::string start = "time_s,mps,grade\n0,1,0\n";
  EXPECT_THAT(Refusal(ReadText(start + "1,fast,0\n")), HasSubstr("line 3: the speed is 'fast'"));
  EXPECT_THAT(Refusal(ReadText(start + "1,1\n")), HasSubstr("line 3: the grade is ''"));
  EXPECT_THAT(Refusal(ReadText(start + "1,1,5\n")), HasSubstr("line 3: the grade is 5"));
  EXPECT_THAT(Refusal(ReadText(start + "0,1,0\n")), HasSubstr("line 3: the time must rise"));
  EXPECT_THAT(Refusal(ReadText(start + std::string(100000, '1'))), HasSubstr("line 3: longer"));
  EXPECT_THAT(Refusal(ReadText("time_s,pace\n")), HasSubstr("line 1: no column holds the speed"));
  EXPECT_THAT(Refusal(ReadText("time_s,mps,cycMps\n")), HasSubstr("could be the speed"));
  EXPECT_THAT(Refusal(ReadText("")), HasSubstr("at least two points"));
  EXPECT_THAT(Refusal(ReadDrive("absent.csv")), HasSubstr("absent.csv: No such file"));
  EXPECT_THAT(Refusal(ReadDrive(".")), HasSubstr("directory"));
}

TEST(ReadDrive, RefusesAFileBeyondItsLimit) {
  ReadOptions options;
  options.max_bytes = 16;
  EXPECT_THAT(Refusal(ReadText("time_s,mps\n0,1\n1,1\n", options)), HasSubstr("limit of 16 bytes"));
}

TEST(ReadDrive, RecordedDrivesHaveTheirPublishedLengths) {
  const std::filesystem::path folder = testing::SharedDir() / "data/fastsim";
  if (!std::filesystem::exists(folder)) GTEST_SKIP() << folder << " is absent";
  struct Published {
    const char* file;
    double duration_s;
    double distance_km;
  };
  for (const auto& [file, duration_s, distance_km] :
       {Published{"TSDC_tripno_42648_cycle.csv", 300, 3.4},
        {"longHaulDriveCycle.csv", 83042, 804.6},
        {"us06.csv", 600, 12.9},
        {"wltc_3b.csv", 1800, 23.3},
        {"HHDDTCruiseSmooth.csv", 2291.5, 37.1}}) {
    const Drive drive = ReadDrive(folder / file).value();
    EXPECT_EQ(drive.name(), file);
    EXPECT_EQ(drive.duration_s(), duration_s) << file;
    EXPECT_NEAR(drive.distance_m() / 1000, distance_km, 0.05) << file;
  }
}

}  // namespace
}  // namespace safegap::drive
