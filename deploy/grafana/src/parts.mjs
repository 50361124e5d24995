// What both dashboards are made of.
import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as prometheus from "@grafana/grafana-foundation-sdk/prometheus";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";

const datasource = { type: "prometheus", uid: "${datasource}" };

export const inFleet = 'fleet=~"$fleet"';

export const rate = (counter, by = "fleet") =>
  `sum by (${by}) (rate(${counter}{${inFleet}}[$__rate_interval]))`;

// A replica keeps its copy of a fleet that has moved on. This keeps the gauges of the copy in use.
export const current = (gauges) =>
  `(${gauges} and on (instance, fleet) ` +
  `topk by (fleet) (1, rate(safegap_samples_total{${inFleet}}[$__rate_interval])))`;

export function board(uid, title, description) {
  const others = new dashboard.DashboardLinkBuilder("safegap")
    .type("dashboards")
    .tags(["safegap"])
    .placement(undefined) // in plain sight, not in a menu
    .includeVars(true)
    .keepTime(true);
  // Prometheus stores the empty fleet ID as no label, so it is in no list, but ".*" matches it.
  const fleet = variable("fleet", "Fleet", "label_values(safegap_vehicles, fleet)")
    .multi(true)
    .includeAll(true)
    .allValue(".*")
    .current({ text: "All", value: "$__all" });
  return new dashboard.DashboardBuilder(title)
    .uid(uid)
    .description(description)
    .tags(["safegap"])
    .time({ from: "now-15m", to: "now" })
    .refresh("5s")
    .tooltip(dashboard.DashboardCursorSync.Crosshair)
    .link(others)
    .withVariable(
      new dashboard.DatasourceVariableBuilder("datasource").label("Source").type("prometheus"),
    )
    .withVariable(fleet);
}

export const variable = (name, label, query) =>
  new dashboard.QueryVariableBuilder(name)
    .label(label)
    .datasource(datasource)
    .query(query)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.NaturalAsc);

export const row = (title) => new dashboard.RowBuilder(title);

// The colour `below` up to the value, and `above` from there on.
export const threshold = (below, value, above) =>
  new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps([
    { value: null, color: below },
    { value, color: above },
  ]);

export const query = (expr, index = 0) =>
  new prometheus.DataqueryBuilder().expr(expr).refId(String.fromCharCode(65 + index));

export const panel = (builder, { title, description, unit }) =>
  builder.title(title).description(description).unit(unit).datasource(datasource);

// One figure, in a plain colour unless it has `limit`, a threshold.
export function figure({ expr, limit, ...rest }) {
  const built = panel(new stat.PanelBuilder(), rest)
    .span(4)
    .height(4)
    .graphMode(common.BigValueGraphMode.None)
    .colorMode(limit ? common.BigValueColorMode.Value : common.BigValueColorMode.None)
    .reduceOptions(new common.ReduceDataOptionsBuilder().calcs(["lastNotNull"]))
    .withTarget(query(expr).instant());
  return limit ? built.thresholds(limit) : built;
}

// A chart of `lines`, which maps each legend to its query. `limit` is drawn as a dashed line.
export function chart({ lines, limit, ...rest }) {
  const built = panel(new timeseries.PanelBuilder(), rest)
    .span(12)
    .height(8)
    .showPoints(common.VisibilityMode.Never)
    .legend(new common.VizLegendOptionsBuilder().showLegend(true).displayMode("list"))
    .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi))
    .targets(
      Object.entries(lines).map(([legend, expr], i) => query(expr, i).legendFormat(legend).range()),
    );
  if (!limit) return built;
  const dashed = new common.GraphThresholdsStyleConfigBuilder().mode("dashed");
  return built.thresholds(limit).thresholdsStyle(dashed);
}

// Grafana's own "lengthm" would write 0.5 m as 500 mm.
export const meters = "suffix: m";
export const metersPerSecond = "velocityms";
export const share = "percentunit";
export const perSecond = "suffix: /s";
export const safeFromZero = threshold("red", 0, "green");

const samples = rate("safegap_samples_total");

export const interventions = (title) =>
  chart({
    title,
    description: "The share of answers below the nominal for safety's sake, or clipped to a limit.",
    unit: share,
    lines: {
      "{{fleet}} intervened": `${rate("safegap_interventions_total")} / ${samples}`,
      "{{fleet}} at a limit": `${rate("safegap_saturations_total")} / ${samples}`,
    },
  }).min(0);

export const lostGuarantees = (title) =>
  chart({
    title,
    description: "The share of answers that promised nothing. One answer may have several reasons.",
    unit: share,
    lines: {
      "{{fleet}} {{reason}}":
        `(${rate("safegap_unguaranteed_total", "fleet, reason")} > 0)` +
        ` / on (fleet) group_left ${samples}`,
    },
  })
    .min(0)
    .noValue("None");
