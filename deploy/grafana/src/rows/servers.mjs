// Whether the servers are up, and how they answer their calls.
import { chart, table, yesOrNoChart } from "../panels.mjs";
import { highest, lowest, ofFleet, rate, rateFromZero } from "../promql.mjs";
import { count, perSecond, seconds } from "../units.mjs";

const tickBuckets = 'safegap_request_duration_seconds_bucket{method=~".*Filter.*"}';
const latency = (q) =>
  `histogram_quantile(${q}, sum by (method, le) ${rateFromZero(tickBuckets)}) > 0`;

// The two charts of throughput use plain rates. A server's whole past, drawn at its first scrape,
// would dwarf them.
export default [
  chart({
    title: "States answered",
    description: "In wall time, for each fleet.",
    unit: perSecond,
    lines: { "{{fleet}} states": `sum by (fleet) (${rate(ofFleet("safegap_samples_total"))})` },
  }).min(0),
  chart({
    title: "Requests",
    description: "Of all fleets, by gRPC status. Each tick of a stream is one.",
    unit: perSecond,
    lines: {
      "{{method}} {{code}}": `sum by (method, code) (${rate("safegap_requests_total")}) > 0`,
    },
  }).min(0),
  chart({
    title: "Latency of a tick",
    description: "Of all fleets, inside the server. The network and gRPC's queues are not in it.",
    unit: seconds,
    lines: { "{{method}} median": latency(0.5), "{{method}} 99th percentile": latency(0.99) },
  }).min(0),
  chart({
    title: "Failed and stalled calls",
    description:
      "Requests that did not end in OK, and calls that the server cancelled because their " +
      "clients stopped reading or sending. ABORTED is part of a client's recovery.",
    unit: perSecond,
    lines: {
      "{{method}} {{code}}":
        `sum by (method, code) ${rateFromZero('safegap_requests_total{code!="OK"}')} > 0`,
      "{{instance}} stalled": `sum by (instance) ${rateFromZero("safegap_stalled_calls_total")}`,
    },
  }).min(0),
  chart({
    title: "Fleets and streams",
    description: "The most in each step. Fleets beyond --max-fleet-series have no series.",
    unit: count,
    lines: {
      "{{instance}} fleets": `max by (instance) ${highest("safegap_fleets")}`,
      "{{instance}} fleets without series":
        `max by (instance) ${highest("safegap_fleet_series_omitted")}`,
      "{{instance}} open streams": `max by (instance) ${highest("safegap_open_streams")}`,
    },
  }).min(0),
  yesOrNoChart({
    title: "Up",
    description: "Whether every scrape in each step succeeded.",
    lines: { "{{instance}} up": `min by (instance) ${lowest('up{job="safegap"}')}` },
  }),
  table({
    title: "Releases",
    description: "What each server runs, and for how long it has.",
    expr:
      "max by (instance, version, instruction_set) ((time() - process_start_time_seconds) " +
      "* on (job, instance) group_right safegap_build_info)",
    value: { displayName: "running for", unit: seconds },
  }),
  yesOrNoChart({
    title: "Tokens and certificates are current",
    description: "No from a SIGHUP that refused a token or TLS file until one that succeeds.",
    lines: {
      "{{instance}} reloaded": `min by (instance) ${lowest("safegap_last_reload_successful")}`,
    },
  }),
  chart({
    title: "Failed reloads",
    description: "SIGHUPs that refused a token or TLS file, even if the next one succeeded.",
    unit: perSecond,
    lines: {
      "{{instance}} failed": `sum by (instance) ${rateFromZero("safegap_reload_failures_total")}`,
    },
  }).min(0),
].map((one) => one.span(8));
