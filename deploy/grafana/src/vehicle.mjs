// The dashboard of one vehicle: its margin, its guarantee and what its observer makes of the road.
import {
  board, chart, current, figure, inFleet, interventions, lostGuarantees, meters, metersPerSecond,
  row, safeFromZero, share, threshold, variable,
} from "./parts.mjs";

const own = (metric) => `${metric}{${inFleet}, vehicle="$vehicle"}`;
const margin = current(own("safegap_margin_meters"));
const guaranteed = current(own("safegap_guaranteed"));
const bound = current(own("safegap_observer_error_bound_meters_per_second"));
const yesOrNo = [{ type: "value", options: { 0: { text: "no" }, 1: { text: "yes" } } }];

// Several fleets may have a vehicle of this name. A figure shows the worst of them.
const figures = [
  figure({
    title: "Margin",
    description: "h of the latest state. There is none without a lead.",
    unit: meters,
    expr: `min${margin}`,
    limit: safeFromZero,
  }).decimals(2),
  figure({
    title: "Lowest margin at a scrape",
    description: "In this time range. h may have been lower between two scrapes.",
    unit: meters,
    expr: `min(min_over_time(${own("safegap_margin_meters")}[$__range]))`,
    limit: safeFromZero,
  }).decimals(2),
  figure({
    title: "Guaranteed",
    description: "Whether the latest answer promised that h stays at or above 0.",
    unit: "none",
    expr: `min${guaranteed}`,
    limit: threshold("orange", 1, "green"),
  }).mappings(yesOrNo),
].map((one) => one.span(8));

const charts = [
  chart({
    title: "Margin h",
    description: "The gap, less the standstill gap and the time headway's distance.",
    unit: meters,
    limit: safeFromZero,
    lines: { "{{fleet}} h": margin },
  }).axisSoftMin(0),
  chart({
    title: "Guarantee",
    description: "Whether the answer before each scrape was guaranteed.",
    unit: "none",
    lines: { "{{fleet}} guaranteed": guaranteed },
  })
    .min(0)
    .max(1)
    .decimals(0)
    .mappings(yesOrNo)
    .lineInterpolation("stepAfter")
    .fillOpacity(20),
  chart({
    title: "Observer error against its bound",
    description: "e needs true_grade in the states. The residual measures it one interval late.",
    unit: metersPerSecond,
    lines: {
      "{{fleet}} e": current(own("safegap_observer_error_meters_per_second")),
      "{{fleet}} residual": current(own("safegap_observer_residual_meters_per_second")),
      "{{fleet}} +bound": bound,
      "{{fleet}} -bound": `-${bound}`,
    },
  }).overrideByRegexp("/bound$/", [
    { id: "color", value: { mode: "fixed", fixedColor: "gray" } },
    { id: "custom.lineStyle", value: { fill: "dash", dash: [8, 8] } },
  ]),
  chart({
    title: "Estimated grade",
    description: "The grade that the observer's estimate stands for. Uphill is positive.",
    unit: share,
    lines: { "{{fleet}} grade": current(own("safegap_estimated_grade_ratio")) },
  }).axisCenteredZero(true),
];

const vehicle = board("safegap-vehicle", "safegap: one vehicle", "A vehicle's latest answers.");
vehicle.withVariable(
  variable("vehicle", "Vehicle", `label_values(safegap_guaranteed{${inFleet}}, vehicle)`),
);
[...figures, ...charts].forEach((one) => vehicle.withPanel(one));
export default vehicle
  .withRow(row("Its whole fleet"))
  .withPanel(lostGuarantees("Lost guarantees by reason"))
  .withPanel(interventions("Interventions"));
