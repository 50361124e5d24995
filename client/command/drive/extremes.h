// What a drive says about the limits that a config must declare.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_EXTREMES_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_EXTREMES_H_

#include "client/command/drive/drive.h"

namespace safegap::drive {

struct Extremes {
  double max_speed_mps = 0;
  double max_brake_mps2 = 0;
  double longest_step_s = 0;
  double min_grade = 0;
  double max_grade = 0;
  double grade_change_per_m = 0;  // the fastest, over distance
  double grade_rate_per_s = 0;    // the fastest, as the lead meets it
};

Extremes ExtremesOf(const Drive& drive);

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_EXTREMES_H_
