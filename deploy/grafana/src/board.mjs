// The frame of both dashboards: their variables, time range and links.
import * as dashboard from "@grafana/grafana-foundation-sdk/dashboard";

import { datasource } from "./panels.mjs";

export const variable = (name, label, query) =>
  new dashboard.QueryVariableBuilder(name)
    .label(label)
    .datasource(datasource)
    .query(query)
    .refresh(dashboard.VariableRefresh.OnTimeRangeChanged)
    .sort(dashboard.VariableSort.NaturalAsc);

// `top` are the panels above the rows, and `rows` maps the title of each row to its panels.
export function board({ uid, title, description, top, rows }) {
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
  const built = new dashboard.DashboardBuilder(title)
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
  top.forEach((one) => built.withPanel(one));
  for (const [name, panels] of Object.entries(rows)) {
    built.withRow(new dashboard.RowBuilder(name));
    panels.forEach((one) => built.withPanel(one));
  }
  return built;
}
