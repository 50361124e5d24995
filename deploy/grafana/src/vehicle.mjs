// The dashboard of one vehicle: its margin, its guarantee and what its observer makes of the road.
import { board, variable } from "./board.mjs";
import { chart, figure, safeFromZero, threshold, yesOrNo, yesOrNoChart } from "./panels.mjs";
import { fleetHighest, fleetLowest, inUse, ofFleet, ofVehicle } from "./promql.mjs";
import { interventions, lostGuarantees } from "./rows/safety.mjs";
import { meters, metersPerSecond, plain, share } from "./units.mjs";

const margin = ofVehicle("safegap_margin_meters");
const guaranteed = ofVehicle("safegap_guaranteed");
const grade = ofVehicle("safegap_estimated_grade_ratio");
const bound = fleetHighest(ofVehicle("safegap_observer_error_bound_meters_per_second"));

function farthestFromZero(metric) {
  const [low, high] = [fleetLowest(ofVehicle(metric)), fleetHighest(ofVehicle(metric))];
  return `${high} >= -${low} or ${low}`;
}

// Several fleets may have a vehicle of this name. A figure shows the worst of them.
const figures = [
  figure({
    title: "Margin",
    description: "h of the latest state. There is none without a lead.",
    unit: meters,
    expr: `min${inUse(margin)}`,
    limit: safeFromZero,
  }),
  figure({
    title: "Lowest margin at a scrape",
    description: "In this time range. h may have been lower between two scrapes.",
    unit: meters,
    expr: `min(min_over_time(${margin}[$__range]))`,
    limit: safeFromZero,
  }),
  figure({
    title: "Guaranteed",
    description: "Whether the latest answer promised that h stays at or above 0.",
    unit: plain,
    expr: `min${inUse(guaranteed)}`,
    limit: threshold("orange", 1, "green"),
  }).mappings(yesOrNo),
].map((one) => one.span(8));

const charts = [
  chart({
    title: "Margin h",
    description:
      "The gap, less the standstill gap and the time headway's distance: the lowest at any " +
      "scrape in each step.",
    unit: meters,
    limit: safeFromZero,
    lines: { "{{fleet}} h": fleetLowest(margin) },
  }).axisSoftMin(0),
  yesOrNoChart({
    title: "Guarantee",
    description: "Whether the latest answer was guaranteed at every scrape in each step.",
    lines: { "{{fleet}} guaranteed": fleetLowest(guaranteed) },
  }),
  chart({
    title: "Observer error against its bound",
    description:
      "The values farthest from 0 in each step. e needs true_grade in the states. The residual " +
      "measures it one interval late.",
    unit: metersPerSecond,
    lines: {
      "{{fleet}} e": farthestFromZero("safegap_observer_error_meters_per_second"),
      "{{fleet}} residual": farthestFromZero("safegap_observer_residual_meters_per_second"),
      "{{fleet}} +bound": bound,
      "{{fleet}} -bound": `-${bound}`,
    },
  }).overrideByRegexp("/bound$/", [
    { id: "color", value: { mode: "fixed", fixedColor: "gray" } },
    { id: "custom.lineStyle", value: { fill: "dash", dash: [8, 8] } },
  ]),
  chart({
    title: "Estimated grade",
    description: "The range of the observer's estimate in each step. Uphill is positive.",
    unit: share,
    lines: { "{{fleet}} highest": fleetHighest(grade), "{{fleet}} lowest": fleetLowest(grade) },
  }).axisCenteredZero(true),
];

export default board({
  uid: "safegap-vehicle",
  title: "safegap: one vehicle",
  description: "A vehicle's latest answers.",
  top: [...figures, ...charts],
  rows: { "Its whole fleet": [lostGuarantees(), interventions()] },
}).withVariable(
  variable("vehicle", "Vehicle", `label_values(${ofFleet("safegap_guaranteed")}, vehicle)`),
);
