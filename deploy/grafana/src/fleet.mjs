// The fleet dashboard: whether any vehicle is in trouble, which one, and how the servers are doing.
import * as table from "@grafana/grafana-foundation-sdk/table";

import {
  board, chart, current, figure, inFleet, interventions, lostGuarantees, meters, metersPerSecond,
  panel, perSecond, query, rate, row, safeFromZero, share, threshold,
} from "./parts.mjs";

const of = (metric) => `${metric}{${inFleet}}`;
const total = (counter) => `sum(${of(counter)})`;
const quantile = (q, histogram) =>
  `histogram_quantile(${q}, ${rate(`${histogram}_bucket`, "fleet, le")})`;
const latency = (q) =>
  `histogram_quantile(${q}, sum by (method, le) ` +
  `(rate(safegap_request_duration_seconds_bucket{method=~".*Filter.*"}[$__rate_interval]))) > 0`;

const margin = of("safegap_margin_meters");
const lowestMargin = of("safegap_fleet_lowest_margin_meters");
const error = of("safegap_observer_error_meters_per_second");
const bound = of("safegap_observer_error_bound_meters_per_second");
const grade = of("safegap_estimated_grade_ratio");
const worst = (count) =>
  `bottomk(${count}, min by (fleet, vehicle) (min_over_time(${margin}[$__range] @ end())))`;

// These take counters whole, and not their increase, so a run between two scrapes counts too.
const overview = [
  figure({
    title: "Lowest margin",
    description: "The lowest h of any sample of any vehicle in this time range.",
    unit: meters,
    expr: `min(min_over_time(${lowestMargin}[$__range]))`,
    limit: safeFromZero,
  }).decimals(2),
  figure({
    title: "Samples with h < 0",
    description: "Since the server first saw the fleet.",
    unit: "short",
    expr: total("safegap_violations_total"),
    limit: threshold("green", 1, "red"),
  }),
  figure({
    title: "Guaranteed",
    description: "The share of all answers since the server first saw the fleet.",
    unit: share,
    expr: `${total("safegap_guaranteed_samples_total")} / ${total("safegap_samples_total")}`,
  }).decimals(2),
  figure({
    title: "Intervened",
    description: "The share of all answers since the server first saw the fleet.",
    unit: share,
    expr: `${total("safegap_interventions_total")} / ${total("safegap_samples_total")}`,
  }),
  figure({
    title: "Vehicles",
    description: "Those that have appeared and not expired.",
    unit: "short",
    expr: `sum${current(of("safegap_vehicles"))}`,
  }),
  figure({
    title: "Without own series",
    description: "Vehicles beyond --max-vehicle-series. Those in trouble get their series first.",
    unit: "short",
    expr: `sum${current(of("safegap_vehicle_series_omitted"))}`,
  }),
];

const worstVehicles = panel(new table.PanelBuilder(), {
  title: "Worst vehicles",
  description: "By the lowest h at any scrape in this time range. A name opens its dashboard.",
  unit: "string",
})
  .span(12)
  .height(8)
  .withTarget(query(`sort(${worst(10)})`).instant().format("table"))
  .withTransformation({ id: "organize", options: { excludeByName: { Time: true } } })
  .overrideByName("Value", [
    { id: "displayName", value: "lowest h" },
    { id: "unit", value: meters },
    { id: "decimals", value: 2 },
    { id: "thresholds", value: safeFromZero.build() },
    { id: "custom.cellOptions", value: { type: "color-text" } },
  ])
  .overrideByName("vehicle", [
    {
      id: "links",
      value: [
        {
          title: "Open this vehicle",
          url:
            "/d/safegap-vehicle?${__url_time_range}&${datasource:queryparam}" +
            "&var-fleet=${__data.fields.fleet:percentencode}" +
            "&var-vehicle=${__value.raw:percentencode}",
        },
      ],
    },
  ]);

const safety = [
  chart({
    title: "Margin h",
    description: "Over all vehicles. The lowest stays for a metrics window; the rest are estimates.",
    unit: meters,
    limit: safeFromZero,
    lines: {
      "{{fleet}} lowest": `min by (fleet) (${lowestMargin})`,
      "{{fleet}} 5th percentile": quantile(0.05, "safegap_fleet_margin_meters"),
      "{{fleet}} median": quantile(0.5, "safegap_fleet_margin_meters"),
    },
  }).axisSoftMin(0),
  lostGuarantees("Lost guarantees by reason"),
  worstVehicles,
  chart({
    title: "Margin of the five worst vehicles",
    description: "h at each scrape.",
    unit: meters,
    limit: safeFromZero,
    lines: { "{{fleet}} {{vehicle}}": `${current(margin)} and on (fleet, vehicle) ${worst(5)}` },
  }).axisSoftMin(0),
  interventions("Interventions"),
  chart({
    title: "Refusals and cold starts",
    description: "Inputs that were refused, and answers given with no memory of the vehicle.",
    unit: perSecond,
    lines: {
      "{{fleet}} states refused": rate("safegap_rejections_total"),
      "{{fleet}} lead speeds refused": rate("safegap_lead_speed_rejections_total"),
      "{{fleet}} cold starts": rate("safegap_cold_starts_total"),
    },
  }).min(0),
];

const observer = [
  chart({
    title: "Observer error against its bound",
    description: "The largest |e| / E of the vehicles with series. It needs true_grade in the states.",
    unit: share,
    limit: threshold("green", 1, "red"),
    lines: { "{{fleet}}": `max by (fleet) ${current(`abs(${error}) / (${bound} > 0)`)}` },
  })
    .min(0)
    .axisSoftMax(1),
  chart({
    title: "Observer error and residual",
    description: "Their sizes over all vehicles. The residual measures e without the true grade.",
    unit: metersPerSecond,
    lines: {
      "{{fleet}} |e|, 99th percentile":
        quantile(0.99, "safegap_fleet_observer_error_meters_per_second"),
      "{{fleet}} |residual|, 99th percentile":
        quantile(0.99, "safegap_fleet_observer_residual_meters_per_second"),
      "{{fleet}} widest bound": `max by (fleet) ${current(bound)}`,
    },
  }).min(0),
  chart({
    title: "Estimated grade",
    description: "The range over the vehicles with series. Uphill is positive.",
    unit: share,
    lines: {
      "{{fleet}} highest": `max by (fleet) ${current(grade)}`,
      "{{fleet}} lowest": `min by (fleet) ${current(grade)}`,
    },
  }).axisCenteredZero(true),
].map((one) => one.span(8));

const servers = [
  chart({
    title: "States answered",
    description: "In wall time, for each fleet.",
    unit: perSecond,
    lines: { "{{fleet}}": rate("safegap_samples_total") },
  }),
  chart({
    title: "Requests",
    description: "Of all fleets, by gRPC status. Each tick of a stream is one.",
    unit: perSecond,
    lines: {
      "{{method}} {{code}}":
        "sum by (method, code) (rate(safegap_requests_total[$__rate_interval])) > 0",
    },
  }),
  chart({
    title: "Latency of a tick",
    description: "Of all fleets, inside the server. The network and gRPC's queues are not in it.",
    unit: "s",
    lines: { "{{method}} median": latency(0.5), "{{method}} 99th percentile": latency(0.99) },
  }),
  chart({
    title: "Memory",
    description: "What each server occupies.",
    unit: "bytes",
    lines: {
      "{{instance}}": "process_resident_memory_bytes and on (job, instance) safegap_build_info",
    },
  }),
].map((one) => one.min(0));

const fleet = board("safegap-fleet", "safegap: fleets", "Safety, the observer and the servers.");
overview.forEach((one) => fleet.withPanel(one));
for (const [title, panels] of [["Safety", safety], ["Observer", observer], ["Servers", servers]]) {
  fleet.withRow(row(title));
  panels.forEach((one) => fleet.withPanel(one));
}
export default fleet;
