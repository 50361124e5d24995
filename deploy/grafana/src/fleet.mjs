// The fleet dashboard: whether any vehicle is in trouble, which one, and how the servers are doing.
import { board } from "./board.mjs";
import inputs from "./rows/inputs.mjs";
import observer from "./rows/observer.mjs";
import overview from "./rows/overview.mjs";
import safety from "./rows/safety.mjs";
import servers from "./rows/servers.mjs";
import state from "./rows/state.mjs";

export default board({
  uid: "safegap-fleet",
  title: "safegap: fleets",
  description: "Safety, configs and inputs, the observer and the servers.",
  top: overview,
  rows: {
    Safety: safety,
    "Configs and inputs": inputs,
    Observer: observer,
    Servers: servers,
    "Memory and disk": state,
  },
});
