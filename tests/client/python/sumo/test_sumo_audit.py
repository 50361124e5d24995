"""The audit, on answers that no sound service would give."""

import numpy as np

import safegap
from safegap.sumo.fleet_audit import FleetAudit
from safegap.sumo.vehicles import Vehicle, Vehicles


class Truck:
    """At 10 m/s, so h = 0 at a gap of 25 m."""

    def __init__(self):
        self.table = Vehicles(0)
        self.table.add(Vehicle("truck", "truck", 10),
                       safegap.VehicleConfig(standstill_gap_m=5, time_headway_s=2), speed_mps=10)
        self.audit = FleetAudit(self.table)

    def follows(self, lead_id, *answers, was_obstacle=False):
        self.table.lead_ids[0] = lead_id
        self.audit.new_lead(0, was_obstacle)
        for self.table.gap_m[0], guaranteed in answers:
            self.audit.sample(np.array([guaranteed]))


def test_a_promise_holds_although_later_answers_withdraw_it():
    truck = Truck()
    truck.follows("car", (26, True), (25.5, False), (24, False))
    truck.audit.collision("truck", "car")
    truck.follows("van", (1, False))
    truck.audit.collision("truck", "van")
    report = truck.audit.report
    assert (report.lowest_margin_under_promise_m, report.lowest_margin_m) == (-1, -24)
    assert report.lowest_margin_once_safe_m == -1
    assert (report.collisions_under_promise, report.collisions) == (1, 2)
    assert report.promise_broken and report.promises_withdrawn == 2
    assert (report.samples_with_lead, report.samples_below_zero) == (4, 2)
    assert report.mean_gap_m == (26 + 25.5 + 24 + 1) / 4


def test_a_promise_about_an_obstacle_holds_when_that_becomes_the_lead():
    truck = Truck()
    truck.follows("", (np.nan, True))
    truck.follows("car", (23, False), was_obstacle=True)
    report = truck.audit.report
    assert report.promise_broken and report.lowest_margin_under_promise_m == -2
    assert (report.samples_with_lead, report.samples_guaranteed) == (1, 0)
