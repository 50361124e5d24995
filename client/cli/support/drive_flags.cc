#include "client/cli/support/drive_flags.h"

#include <filesystem>
#include <system_error>

namespace safegap::cli {
namespace {

constexpr const char* kDriveGroup = "The drive";

}  // namespace

void DriveFlags::AddTo(CLI::App& app) {
  app.add_option_function<std::string>(
         "--drive", [this](const std::string& path) { file_ = path; },
         "A CSV file of the lead's time, speed and grade")
      ->type_name("FILE")
      ->group(kDriveGroup);
  AddReadOptionsTo(app);
}

void DriveFlags::AddReadOptionsTo(CLI::App& app) {
  const auto add = [&](const char* flag, std::string& column, const char* help) {
    app.add_option(flag, column, help)->type_name("NAME")->group(kDriveGroup);
  };
  add("--time-column", options_.time_column, "The column of times, in s");
  add("--speed-column", options_.speed_column, "The column of speeds, in m/s");
  add("--grade-column", options_.grade_column, "The column of grades, as rise over run");
}

bool DriveFlags::Reads(const std::string& path) const {
  std::error_code error;
  return file_ && std::filesystem::equivalent(*file_, path, error);
}

absl::StatusOr<drive::Drive> DriveFlags::Load() const {
  if (file_) return Read(*file_);
  return drive::MountainDescent();
}

absl::StatusOr<drive::Drive> DriveFlags::Read(const std::string& path) const {
  return drive::ReadDrive(path, options_);
}

}  // namespace safegap::cli
