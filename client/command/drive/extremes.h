// What a drive says about the limits that a config must declare.

#ifndef SAFEGAP_CLIENT_COMMAND_PAPER_ROAD_FACTS_H_
#define SAFEGAP_CLIENT_COMMAND_PAPER_ROAD_FACTS_H_

#include "client/command/drive/drive.h"

namespace safegap::paper {

struct RoadFacts {
  double top_speed_mps = 0;
  double max_grade = 0;           // up or down
  double grade_change_per_m = 0;  // the fastest, over distance
  double grade_rate_per_s = 0;    // the fastest, as the lead meets it
};

RoadFacts FactsOf(const drive::Drive& drive);

}  // namespace safegap::paper

#endif  // SAFEGAP_CLIENT_COMMAND_PAPER_ROAD_FACTS_H_
