// What the servers hold in memory, and whether their state and recordings reach the disk.
import { chart, threshold, yesOrNoChart } from "../panels.mjs";
import { highest, lowest, rateFromZero } from "../promql.mjs";
import { bytes, perSecond, seconds, share } from "../units.mjs";

const most = (gauge) => `max by (instance) ${highest(gauge)}`;
const failures = (counter) => `sum by (instance) ${rateFromZero(counter)}`;
const checkpointAge = "(time() - safegap_checkpoint_last_success_timestamp_seconds)";

export default [
  chart({
    title: "Memory",
    description: "The most that each server occupied in each step, and that its fleets held.",
    unit: bytes,
    lines: {
      "{{instance}} occupied":
        `${most("process_resident_memory_bytes")} ` +
        `and on (instance) ${highest("safegap_build_info")}`,
      "{{instance}} held by fleets": most("safegap_state_bytes"),
    },
  }),
  chart({
    title: "State against its limit",
    description: "What the fleets hold, as a share of --max-state-bytes. The alert is at the line.",
    unit: share,
    limit: threshold("green", 0.9, "orange"),
    lines: {
      "{{instance}} used": `${most("safegap_state_bytes")} / ${most("safegap_state_limit_bytes")}`,
    },
  }).axisSoftMax(1),
  chart({
    title: "Age of the checkpoints",
    description: "The longest time in each step since every fleet was last in its checkpoint.",
    unit: seconds,
    lines: {
      "{{instance}} age":
        `max by (instance) (max_over_time(${checkpointAge}[$__interval:]) or ${checkpointAge})`,
    },
  }).noValue("No --state-dir"),
  chart({
    title: "Failed writes",
    description: "Checkpoint files that could not be written, and writes and syncs of the journal.",
    unit: perSecond,
    lines: {
      "{{instance}} checkpoints": failures("safegap_checkpoint_failures_total"),
      "{{instance}} journal": failures("safegap_journal_failures_total"),
    },
  }).noValue("No --state-dir"),
  yesOrNoChart({
    title: "Recording",
    description: "No once the recording has stopped, at --record-bytes or for lack of disk.",
    lines: { "{{instance}} records": `min by (instance) ${lowest("safegap_recording")}` },
  }).noValue("No --record"),
  chart({
    title: "Size of the recording",
    description: "What its files hold, and --record-bytes, at which it stops.",
    unit: bytes,
    lines: {
      "{{instance}} recorded": most("safegap_recording_bytes"),
      "{{instance}} limit": most("safegap_recording_limit_bytes"),
    },
  }).noValue("No --record"),
].map((one) => one.min(0));
