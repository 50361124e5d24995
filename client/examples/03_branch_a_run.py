"""Saves a fleet, and asks what would have happened next under another policy."""

import safegap


def tick(client: safegap.Client, step: int) -> safegap.Command:
    """A truck that closes on its lead at 2 m/s."""
    return client.filter("truck", time_s=step / 10, speed_mps=20, gap_m=60 - step / 5,
                         lead_speed_mps=18, applied_accel_mps2=0.23)


with safegap.LocalServer() as server, server.client("run") as run:
    for step in range(50):
        tick(run, step)
    saved = run.export_fleet()  # The bytes of a checkpoint file.
    answer = tick(run, 50)

    with server.client("what-if") as branch:
        branch.import_fleet(saved)
        assert tick(branch, 50) == answer  # bit for bit

        branch.import_fleet(saved)
        branch.configure(policy="cbf")
        print(f"guarded: {answer.accel_mps2:.2f} m/s2")
        print(f"plain barrier: {tick(branch, 50).accel_mps2:.2f} m/s2")
