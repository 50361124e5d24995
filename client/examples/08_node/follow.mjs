// A car behind a lead that brakes, in forward Euler steps, with nothing but the proto files.
// With a safegap-server running: npm ci && node follow.mjs [HOST:PORT]

import assert from "node:assert";
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const definition = protoLoader.loadSync("safegap/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../../proto", import.meta.url))],
  // Without this the loader expects camelCase, and drops every snake_case field in silence.
  keepCase: true,
  // A false `guaranteed` and an empty list are then present. An unset number stays undefined.
  defaults: true,
  enums: String,
});
const { SafetyFilterService } = grpc.loadPackageDefinition(definition).safegap.v1;
const address = process.argv[2] ?? "127.0.0.1:50051";
const client = new SafetyFilterService(address, grpc.credentials.createInsecure());
const fleet_id = `node-${randomUUID()}`;

/** @type {(method: string, request: object) => Promise<any>} */
const call = (method, request) =>
  promisify(client[method]).call(client, { fleet_id, ...request }, { deadline: Date.now() + 1e4 });

const STEP_S = 0.1;
const { config, warnings } = await call("Configure", {
  config: {
    preset: "PRESET_CAR",
    integrator: "INTEGRATOR_FORWARD_EULER",
    net_acceleration: true,
    control_period_s: STEP_S,
  },
});
for (const warning of warnings) console.log(`warning: ${warning}`);

let [gap_m, speed_mps, lead_speed_mps, lowest_margin_m] = [50, 25, 25, Infinity];
for (let step = 0; step < 250; step++) {
  const now = { vehicle_id: "car", time_s: step * STEP_S };
  const { commands: [command], lead_speed_errors: [refused] } = await call("Filter", {
    lead_speeds: [{ ...now, speed_mps: lead_speed_mps }],
    states: [{ ...now, speed_mps, gap_m, nominal_accel_mps2: 0.5 * (30 - speed_mps) }],
  });
  const error = command.error ?? refused?.error;
  if (error) throw new Error(error.message);
  assert(command.guaranteed, command.diagnostics.reasons.join());

  const lead_mps2 = step < 100 ? 0 : -config.lead_max_brake_mps2;
  gap_m += (lead_speed_mps - speed_mps) * STEP_S;
  speed_mps = Math.max(speed_mps + command.accel_mps2 * STEP_S, 0);
  lead_speed_mps = Math.max(lead_speed_mps + lead_mps2 * STEP_S, 0);
  const margin_m = gap_m - config.standstill_gap_m - config.time_headway_s * speed_mps;
  lowest_margin_m = Math.min(lowest_margin_m, margin_m);
}
console.log(`speed ${speed_mps.toFixed(1)} m/s, lowest margin ${lowest_margin_m.toFixed(2)} m`);
await call("DeleteFleet", {});
client.close();
