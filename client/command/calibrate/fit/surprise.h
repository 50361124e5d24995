// How well a model foresees each speed from the earlier ones, by a Kalman filter.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SURPRISE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SURPRISE_H_

#include <vector>

#include "client/command/calibrate/fit/evidence.h"
#include "client/command/calibrate/fit/model.h"

namespace safegap::calibrate {

// The commands answer the hills and the noise, so a plain regression of speed on command would be
// biased. These errors of prediction are not: no earlier command can depend on them.
struct Surprises {
  // Weighted so that the least sum of squares is the greatest likelihood. Their number depends
  // only on the evidence.
  std::vector<double> errors_mps;
  // What the model's standard deviations must be multiplied by.
  double scale;
};

Surprises Foresee(const Model& model, const Evidence& evidence);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SURPRISE_H_
