// How well the observers of each fleet know the road.
import { chart, threshold } from "../panels.mjs";
import { fleetHighest, fleetLowest, fleetRate, inUse, ofFleet } from "../promql.mjs";
import { metersPerSecond, share } from "../units.mjs";

const error = ofFleet("safegap_observer_error_meters_per_second");
const bound = ofFleet("safegap_observer_error_bound_meters_per_second");
const grade = ofFleet("safegap_estimated_grade_ratio");
const percentile99 = (histogram) =>
  `histogram_quantile(0.99, ${fleetRate(`${histogram}_bucket`, "fleet, le")})`;

// The peak of a ratio cannot be had from the peaks of its terms, so dashboard_rules.yml records it.
// Where that rule did not run, the last scrape of each step stands in.
const recordedRatio = ofFleet("fleet:safegap_observer_error_to_bound:max");
const ratio = `(max_over_time(${recordedRatio}[$__interval]) or abs(${error}) / (${bound} > 0))`;

export default [
  chart({
    title: "Observer error against its bound",
    description:
      "The largest |e| / E of the vehicles with series. It needs true_grade in the states.",
    unit: share,
    limit: threshold("green", 1, "red"),
    lines: { "{{fleet}} |e| / E": `max by (fleet) ${inUse(ratio)}` },
  })
    .min(0)
    .axisSoftMax(1),
  chart({
    title: "Observer error and residual",
    description: "Their sizes over all vehicles. The residual measures e without the true grade.",
    unit: metersPerSecond,
    lines: {
      "{{fleet}} |e|, 99th percentile":
        percentile99("safegap_fleet_observer_error_meters_per_second"),
      "{{fleet}} |residual|, 99th percentile":
        percentile99("safegap_fleet_observer_residual_meters_per_second"),
      "{{fleet}} widest bound": fleetHighest(bound),
    },
  }).min(0),
  chart({
    title: "Estimated grade",
    description: "The range over the vehicles with series, as rise over run. Uphill is positive.",
    unit: share,
    lines: { "{{fleet}} highest": fleetHighest(grade), "{{fleet}} lowest": fleetLowest(grade) },
  }).axisCenteredZero(true),
].map((one) => one.span(8));
