"""Records 10,000 trucks for two minutes at 10 Hz, and times the commands that read that."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from support.server import BIN_DIR, Server, pb  # noqa: E402

VEHICLES, TICKS, STEP_S, DELAY_TICKS = 10_000, 1200, 0.1, 8
IDS = [f"truck-{n:05}" for n in range(VEHICLES)]
CONFIGURE = pb.ConfigureRequest(config=dict(delay_s=DELAY_TICKS * STEP_S, gap_noise_m=0.2,
                                            integrator=pb.INTEGRATOR_FORWARD_EULER))


def rows_of(columns):
    """The bytes of that tick as rows. Python would take a minute to build their messages."""
    blank = 1.25  # stands for each number
    lead = pb.FilterRequest(lead_speeds=[dict(vehicle_id=IDS[0], time_s=blank, speed_mps=blank)])
    state = pb.FilterRequest(states=[dict(vehicle_id=IDS[0], time_s=blank, speed_mps=blank,
                                          gap_m=blank, nominal_accel_mps2=blank)])
    parts = []
    for message, names in ((lead, ["time_s", "lead_speed_mps"]),
                           (state, ["time_s", "speed_mps", "gap_m", "nominal_accel_mps2"])):
        one = message.SerializeToString()
        rows = np.tile(np.frombuffer(one, np.uint8), (VEHICLES, 1))
        at = one.index(IDS[0].encode())
        rows[:, at:at + len(IDS[0])] = np.array(IDS, bytes).view(np.uint8).reshape(VEHICLES, -1)
        for name in names:
            at = one.index(np.float64(blank).tobytes(), at + 8)
            rows[:, at:at + 8] = np.array(columns[name], float).view(np.uint8).reshape(-1, 8)
        parts.append(rows.tobytes())
    return b"".join(parts)


def record(columns_folder, rows_folder):
    rng = np.random.default_rng(1)
    speed, gap = np.full(VEHICLES, 20.0), np.full(VEHICLES, 70.0)
    phase = rng.uniform(0, 2 * np.pi, VEHICLES)
    in_flight = [np.full(VEHICLES, 0.23)] * DELAY_TICKS
    with (Server("--record", columns_folder) as by_columns,
          Server("--record", rows_folder) as by_rows):
        send_rows = by_rows.channel.unary_unary("/safegap.v1.SafetyFilterService/Filter")
        for server in by_columns, by_rows:
            server.stub.Configure(CONFIGURE)
        for tick in range(TICKS):
            lead = 20 + 4 * np.sin(0.03 * tick + phase)
            columns = dict(time_s=[tick * STEP_S], speed_mps=speed.tolist(),
                           gap_m=(gap + rng.uniform(-0.2, 0.2, VEHICLES)).tolist(),
                           lead_speed_mps=lead.tolist(),
                           nominal_accel_mps2=(0.5 * (26 - speed)).tolist())
            answer = by_columns.stub.FilterColumns(pb.FilterColumnsRequest(
                vehicle_ids=[] if tick else IDS, **columns))
            send_rows(rows_of(columns))
            in_flight.append(np.array(answer.accel_mps2))
            gap += (lead - speed) * STEP_S
            speed += (in_flight.pop(0) - 9.81 * 0.006 - 0.000428 * speed ** 2) * STEP_S


def measure(*words):
    """Seconds, and the peak megabytes of the larger of the command's two processes."""
    start_s = time.monotonic()
    with subprocess.Popen([BIN_DIR / "safegap", *words], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
    return f"{time.monotonic() - start_s:.1f} s, {usage.ru_maxrss / 1e3:.0f} MB"


with tempfile.TemporaryDirectory() as scratch:
    folders = [Path(scratch, shape) for shape in ("columns", "rows")]
    page = Path(scratch, "report.html")
    record(*folders)
    for folder in folders:
        print(f"{folder.name}: {sum(f.stat().st_size for f in folder.iterdir()) / 1e6:.0f} MB")
        print("  replay", measure("replay", folder))
        print("  history", measure("history", folder, "--vehicle", IDS[7], "--format", "csv"))
        print("  report", measure("report", folder, "--out", page),
              f"and a page of {page.stat().st_size / 1e6:.2f} MB")
