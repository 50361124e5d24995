// Writes the dashboards as JSON into the folder given.
import { writeFileSync } from "node:fs";
import { join } from "node:path";

import fleet from "./fleet.mjs";
import vehicle from "./vehicle.mjs";

for (const [name, builder] of Object.entries({ fleet, vehicle })) {
  const dashboard = builder.build();
  dashboard.panels.forEach((panel, index) => (panel.id = index + 1));
  writeFileSync(join(process.argv[2], `${name}.json`), `${JSON.stringify(dashboard, null, 2)}\n`);
}
