// What the fleets send: whether their configs fit, what is refused, and who comes and goes.
import { chart, table } from "../panels.mjs";
import { fleetHighest, fleetRate, inUse, ofFleet } from "../promql.mjs";
import { count, perSecond, plain, share } from "../units.mjs";

const advice = ofFleet("safegap_fleet_advice");
const refused = (counter) => `${fleetRate(counter, "fleet, reason")} > 0`;
const standsOrGone = {
  0: { text: "gone", color: "text" },
  1: { text: "stands", color: "orange" },
};

export default [
  table({
    title: "Advice",
    description:
      "Fields whose setting did not fit the fleet's motion in this time range. The command " +
      "safegap fleet says what to set.",
    expr:
      `sort_desc(max by (fleet, field) ${inUse(advice)}` +
      ` or 0 * max by (fleet, field) (max_over_time(${advice}[$__range])))`,
    value: {
      displayName: "advice",
      unit: plain,
      mappings: [{ type: "value", options: standsOrGone }],
      "custom.cellOptions": { type: "color-text" },
    },
  }),
  chart({
    title: "Default config",
    description: "The share of answers for a vehicle for which no config declares anything.",
    unit: share,
    lines: {
      "{{fleet}} with no config":
        `(${fleetRate("safegap_default_config_samples_total")} > 0)` +
        ` / ${fleetRate("safegap_samples_total")}`,
    },
  })
    .min(0)
    .noValue("None"),
  chart({
    title: "Refusals by reason",
    description: "A state that is refused gets an error and no command.",
    unit: perSecond,
    lines: {
      "{{fleet}} states: {{reason}}": refused("safegap_rejections_total"),
      "{{fleet}} lead speeds: {{reason}}": refused("safegap_lead_speed_rejections_total"),
    },
  })
    .span(8)
    .min(0)
    .noValue("None"),
  chart({
    title: "Cold starts and expiries",
    description: "Answers given with no memory of the vehicle, and vehicles dropped for silence.",
    unit: perSecond,
    lines: {
      "{{fleet}} cold starts": fleetRate("safegap_cold_starts_total"),
      "{{fleet}} expired": fleetRate("safegap_expired_vehicles_total"),
    },
  })
    .span(8)
    .min(0),
  chart({
    title: "Size of each fleet",
    description: "The most vehicles in each step, and the most beyond --max-vehicle-series.",
    unit: count,
    lines: {
      "{{fleet}} vehicles": fleetHighest(ofFleet("safegap_vehicles")),
      "{{fleet}} without own series":
        `${fleetHighest(ofFleet("safegap_vehicle_series_omitted"))} > 0`,
    },
  })
    .span(8)
    .min(0),
];
