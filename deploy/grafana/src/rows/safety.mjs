// The margins of the fleets, their worst vehicles, and what the filter did about them.
import { chart, safeFromZero, table } from "../panels.mjs";
import { fleetRate, inUse, lowest, ofFleet } from "../promql.mjs";
import { meters, share } from "../units.mjs";

const margin = ofFleet("safegap_margin_meters");
const percentile = (q) =>
  `histogram_quantile(${q}, ${fleetRate("safegap_fleet_margin_meters_bucket", "fleet, le")})`;
const worst = (count) =>
  `bottomk(${count}, min by (fleet, vehicle) (min_over_time(${margin}[$__range] @ end())))`;
const samples = fleetRate("safegap_samples_total");

export const lostGuarantees = () =>
  chart({
    title: "Lost guarantees by reason",
    description: "The share of answers that were not guaranteed. One may have several reasons.",
    unit: share,
    lines: {
      "{{fleet}} {{reason}}":
        `(${fleetRate("safegap_unguaranteed_total", "fleet, reason")} > 0)` +
        ` / on (fleet) group_left ${samples}`,
    },
  })
    .min(0)
    .noValue("None");

export const interventions = () =>
  chart({
    title: "Interventions",
    description: "The share of answers below the nominal for safety's sake, or clipped to a limit.",
    unit: share,
    lines: {
      "{{fleet}} intervened": `${fleetRate("safegap_interventions_total")} / ${samples}`,
      "{{fleet}} at a limit": `${fleetRate("safegap_saturations_total")} / ${samples}`,
    },
  }).min(0);

const openVehicle = {
  title: "Open this vehicle",
  url:
    "/d/safegap-vehicle?${__url_time_range}&${datasource:queryparam}" +
    "&var-fleet=${__data.fields.fleet:percentencode}" +
    "&var-vehicle=${__value.raw:percentencode}",
};

export default [
  chart({
    title: "Margin h",
    description:
      "Over all vehicles. The lowest covers every sample, and stays for a metrics window. The " +
      "percentiles are estimates.",
    unit: meters,
    limit: safeFromZero,
    lines: {
      "{{fleet}} lowest": `min by (fleet) ${lowest(ofFleet("safegap_fleet_lowest_margin_meters"))}`,
      "{{fleet}} 5th percentile": percentile(0.05),
      "{{fleet}} median": percentile(0.5),
    },
  }).axisSoftMin(0),
  lostGuarantees(),
  table({
    title: "Worst vehicles",
    description: "By the lowest h at any scrape in this time range. A name opens its dashboard.",
    expr: `sort(${worst(10)})`,
    value: {
      displayName: "lowest h",
      unit: meters,
      thresholds: safeFromZero.build(),
      "custom.cellOptions": { type: "color-text" },
    },
  }).overrideByName("vehicle", [{ id: "links", value: [openVehicle] }]),
  chart({
    title: "Margin of the five worst vehicles",
    description: "The lowest h at any scrape in each step.",
    unit: meters,
    limit: safeFromZero,
    lines: {
      "{{fleet}} {{vehicle}}":
        `min by (fleet, vehicle) ${inUse(lowest(margin))} and on (fleet, vehicle) ${worst(5)}`,
    },
  }).axisSoftMin(0),
  interventions().span(24),
];
