// Fits some numbers of a model to the evidence, and holds the others.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_FIT_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_FIT_H_

#include <initializer_list>
#include <vector>

#include "client/command/calibrate/fit/evidence.h"
#include "client/command/calibrate/fit/model.h"
#include "client/command/calibrate/fit/solver.h"

namespace safegap::calibrate {

using Knob = double Model::*;

struct Fit {
  Model model;
  std::vector<Knob> free;  // beside the deviations of noise, gusts and road, which always are
  double misfit = 0;       // -2 log likelihood, but for a constant
  double scale = 1;        // as in Surprises
  double kurtosis = 3;     // of the errors

  bool IsFree(Knob knob) const;
  // These leave the misfit as it was.
  Fit Holding(Knob knob, double value) const;
  Fit Freeing(Knob knob, double start) const;
};

// With the figures of its model as it is.
Fit Judge(Fit fit, const Evidence& evidence);

// The best fit near that one.
Fit Improve(Fit fit, const Evidence& evidence);

// Whether `richer` fits so much better that chance does not explain it.
bool Refutes(const Fit& richer, const Fit& plainer);

// The standard errors of a fit's numbers.
class FitErrors {
 public:
  FitErrors(const Fit& fit, const Evidence& evidence);

  // Of their sum. One that is held adds nothing.
  double Of(std::initializer_list<Knob> knobs) const;

 private:
  Fit fit_;
  Covariance covariance_;
};

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_FIT_H_
