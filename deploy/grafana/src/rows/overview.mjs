// The figures at the top of the fleet dashboard.
import { figure, safeFromZero, threshold } from "../panels.mjs";
import { inUse, ofFleet } from "../promql.mjs";
import { count, meters, share } from "../units.mjs";

// Counters are taken whole, and not by their increase, so a run between two scrapes counts too.
const total = (counter) => `sum(${ofFleet(counter)})`;
const samples = total("safegap_samples_total");
const sumOfFleets = (gauge) => `sum(max by (fleet) ${inUse(ofFleet(gauge))})`;

export default [
  figure({
    title: "Lowest margin",
    description: "The lowest h of any sample of any vehicle in this time range.",
    unit: meters,
    expr: `min(min_over_time(${ofFleet("safegap_fleet_lowest_margin_meters")}[$__range]))`,
    limit: safeFromZero,
  }),
  figure({
    title: "Samples with h < 0",
    description: "Since the server first saw the fleet.",
    unit: count,
    expr: total("safegap_violations_total"),
    limit: threshold("green", 1, "red"),
  }),
  figure({
    title: "Guaranteed",
    description:
      "The share of all answers since the server first saw the fleet. It is rounded down, so " +
      "100 % means every one.",
    unit: share,
    expr: `floor(10000 * ${total("safegap_guaranteed_samples_total")} / ${samples}) / 10000`,
  }).decimals(2),
  figure({
    title: "Intervened",
    description: "The share of all answers since the server first saw the fleet.",
    unit: share,
    expr: `${total("safegap_interventions_total")} / ${samples}`,
  }),
  figure({
    title: "Answers with no config",
    description: "Given for the default truck, since the server first saw the fleet.",
    unit: count,
    expr: total("safegap_default_config_samples_total"),
    limit: threshold("green", 1, "orange"),
  }),
  figure({
    title: "Vehicles",
    description: "Those that have appeared and not expired.",
    unit: count,
    expr: sumOfFleets("safegap_vehicles"),
  }),
  figure({
    title: "Without own series",
    description: "Vehicles beyond --max-vehicle-series. Those in trouble get their series first.",
    unit: count,
    expr: sumOfFleets("safegap_vehicle_series_omitted"),
  }),
  figure({
    title: "Fleets not shown",
    description: "Fleets beyond --max-fleet-series, on all servers. No other figure counts them.",
    unit: count,
    expr: "sum(safegap_fleet_series_omitted)",
    limit: threshold("green", 1, "orange"),
  }),
].map((one) => one.span(3));
