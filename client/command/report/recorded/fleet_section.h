// The parts of a recording's page that are about whole fleets.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_FLEET_SECTION_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_FLEET_SECTION_H_

#include <span>

#include "client/command/report/page.h"
#include "client/command/report/recorded/portrait.h"
#include "client/command/report/recorded/survey.h"

namespace safegap::report {

// The fleets, who came closest, who lost the promise, who braked hardest, and the advice.
void AddFleets(const Survey& survey, std::span<const v1::FleetSummary> fleets, Page& page);

// Each fleet's config, and where a portrait's vehicle had another.
void AddConfigs(std::span<const v1::FleetSummary> fleets, std::span<const Portrait> portraits,
                Page& page);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_FLEET_SECTION_H_
