"""Sends vehicles and fleets through a real server, and checks that memory and series stay flat."""

import argparse
import dataclasses
import itertools
import sys
import tempfile
import time

from calls import Stream, columns, export, state, tick
from support.server import Server, pb

VEHICLES = 1000
ARRIVALS_A_TICK = 100


@dataclasses.dataclass
class Reading:
    seen: int
    vehicles: int
    series: int
    resident_mib: float

    def is_as_flat_as(self, earlier):
        # A leak of one slot for each vehicle seen would be 20 MiB even in the shortest run.
        return (self.vehicles <= 1.05 * earlier.vehicles and self.series <= 1.05 * earlier.series
                and self.resident_mib <= earlier.resident_mib + 10)


def one_minute():
    """A round of ten ticks a second, or as many as the machine manages."""
    end = time.monotonic() + 60
    while time.monotonic() < end:
        yield
        time.sleep(-time.monotonic() % 0.1)


def churn(rounds, report=lambda reading: None):
    """Returns a Reading for each round, which is an iterable with an item for each tick.

    Each tick has a new roster, and a fleet that is deleted at once.
    """
    readings = []
    ticks = itertools.count()
    with tempfile.TemporaryDirectory() as folder, Server(
            "--vehicle-expiry-s", 4, "--state-dir", folder, "--checkpoint-interval-s", 1,
            "--threads", 2) as server, Stream(server.stub.StreamFilterColumns) as stream:
        for one_round in rounds:
            for _, step in zip(one_round, ticks):
                first = step * ARRIVALS_A_TICK
                ids = [f"a-vehicle-with-a-long-id-{n}" for n in range(first, first + VEHICLES)]
                assert not stream.ask(columns(VEHICLES, step / 10, roster_id=str(step),
                                              vehicle_ids=ids, lead_ids=ids[::-1])).errors
                server.stub.Filter(pb.FilterRequest(lead_speeds=[pb.LeadSpeed(
                    vehicle_id=f"never-appears-{step}", time_s=1e6, speed_mps=1)]))
                server.stub.Filter(tick(state(), fleet_id=f"brief-{step}"))
                server.stub.DeleteFleet(pb.DeleteFleetRequest(fleet_id=f"brief-{step}"))
                if step % 25 == 0:
                    export(server.stub)
                    server.scrape()
            metrics = server.scrape()
            readings.append(Reading(
                first + VEHICLES, int(metrics.value("safegap_vehicles")), len(metrics.samples),
                round(metrics.value("process_resident_memory_bytes") / 2**20, 1)))
            report(readings[-1])
    return readings


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10, help="at least 4")
    minutes = max(parser.parse_args().minutes, 4)
    # The allocator needs the first rounds to settle.
    _, _, settled, *later = churn([one_minute() for _ in range(minutes)],
                                  lambda reading: print(reading, flush=True))
    flat = all(reading.is_as_flat_as(settled) for reading in later)
    print("flat" if flat else "NOT flat")
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main())
