// The kinds of panel: a figure, a chart and a table.
import * as common from "@grafana/grafana-foundation-sdk/common";
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";
import * as prometheus from "@grafana/grafana-foundation-sdk/prometheus";
import * as stat from "@grafana/grafana-foundation-sdk/stat";
import * as tables from "@grafana/grafana-foundation-sdk/table";
import * as timeseries from "@grafana/grafana-foundation-sdk/timeseries";

import { plain, text } from "./units.mjs";

export const datasource = { type: "prometheus", uid: "${datasource}" };

// The colour `below` up to the value, and `above` from there on.
export const threshold = (below, value, above) =>
  new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps([
    { value: null, color: below },
    { value, color: above },
  ]);

export const safeFromZero = threshold("red", 0, "green");
export const yesOrNo = [{ type: "value", options: { 0: { text: "no" }, 1: { text: "yes" } } }];

const query = (expr, index = 0) =>
  new prometheus.DataqueryBuilder().expr(expr).refId(String.fromCharCode(65 + index));

const panel = (builder, { title, description, unit }) =>
  builder.title(title).description(description).unit(unit).datasource(datasource);

// One figure, in a plain colour unless it has `limit`, a threshold.
export function figure({ expr, limit, ...rest }) {
  const built = panel(new stat.PanelBuilder(), rest)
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
    .showPoints(common.VisibilityMode.Always) // a lone sample makes no line
    .pointSize(4)
    .legend(new common.VizLegendOptionsBuilder().showLegend(true).displayMode("list"))
    .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi))
    .targets(
      Object.entries(lines).map(([legend, expr], i) => query(expr, i).legendFormat(legend).range()),
    );
  if (!limit) return built;
  const dashed = new common.GraphThresholdsStyleConfigBuilder().mode("dashed");
  return built.thresholds(limit).thresholdsStyle(dashed);
}

// A chart of gauges that are 0 or 1.
export const yesOrNoChart = (settings) =>
  chart({ unit: plain, ...settings })
    .min(0)
    .max(1)
    .decimals(0)
    .mappings(yesOrNo)
    .lineInterpolation("stepBefore") // a point stands for the step that it ends
    .fillOpacity(20);

// A row for each series, with a column for each label. `value` has the settings of the last column.
export const table = ({ expr, value, ...rest }) =>
  panel(new tables.PanelBuilder(), { unit: text, ...rest })
    .span(12)
    .height(8)
    .withTarget(query(expr).instant().format("table"))
    .withTransformation({ id: "organize", options: { excludeByName: { Time: true } } })
    .overrideByName(
      "Value",
      Object.entries(value).map(([id, setting]) => ({ id, value: setting })),
    );
