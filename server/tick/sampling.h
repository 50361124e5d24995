// Shows a fleet's advisor how some of its vehicles have moved.

#ifndef SAFEGAP_SERVER_TICK_SAMPLING_H_
#define SAFEGAP_SERVER_TICK_SAMPLING_H_

#include <cstdint>

#include "server/advice/advisor.h"
#include "server/fleet/block.h"

namespace safegap::server {

// As VehicleBlock::Update, and returns the lanes that were answered. Each of them that had an
// earlier state gives the advisor a sample.
LaneSet UpdateAndSample(Block& block, std::uint32_t block_index, const Parameters& parameters,
                        const State<Lanes>& states, const LeadNews<Lanes>& leads, LaneSet lanes,
                        Advisor& advisor);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_SAMPLING_H_
