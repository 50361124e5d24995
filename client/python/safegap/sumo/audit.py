"""Holds the service to its promises, with SUMO's own gaps and speeds."""

from dataclasses import dataclass

from safegap.v1.config_pb2 import VehicleConfig

FOLLOWING_GAP_M = 150
MOVING_MPS = 5


@dataclass
class Report:
    """What happened to the bridge's vehicles. A sample is one vehicle at one step.

    A promise lasts from a guaranteed answer until the lead or the config changes, whatever the
    later answers say. None stands for a figure that has no samples.
    """

    vehicles: int = 0
    arrived: int = 0
    # SUMO's collisions that one of these vehicles caused.
    collisions: int = 0
    collisions_under_promise: int = 0
    lowest_margin_m: float | None = None
    # Behind a lead with which h has been at least 0. It leaves out what a cut-in takes at once.
    lowest_margin_once_safe_m: float | None = None
    lowest_margin_under_promise_m: float | None = None
    # Over samples above MOVING_MPS with a lead within FOLLOWING_GAP_M.
    mean_gap_m: float | None = None
    mean_travel_time_s: float | None = None
    samples_with_lead: int = 0
    samples_guaranteed: int = 0
    samples_below_zero: int = 0
    # Answers that were not guaranteed although a promise stood.
    promises_withdrawn: int = 0
    # Each time that SUMO left the model. These end a promise.
    lead_jumps: int = 0
    leads_beyond_limits: int = 0
    speed_overrides: int = 0
    # Samples at which the plant's grade trailed the lane's.
    samples_with_rounded_grade: int = 0

    @property
    def promise_broken(self) -> bool:
        return self.collisions_under_promise > 0 or (self.lowest_margin_under_promise_m or 0) < 0


def _lowest(known: float | None, value: float) -> float:
    return value if known is None else min(known, value)


def _mean(known: float | None, value: float, count: int) -> float:
    return (known or 0) + (value - (known or 0)) / count


class Audit:
    """Builds a Report. Of the service's answers it sees `guaranteed` alone."""

    def __init__(self, config: VehicleConfig) -> None:
        self.report = Report()
        self._standstill_gap_m = config.standstill_gap_m
        self._time_headway_s = config.time_headway_s
        self._promised_lead: dict[str, str] = {}
        self._safe_lead: dict[str, str] = {}
        self._following_samples = 0

    def sample(self, vehicle_id: str, lead_id: str, gap_m: float, speed_mps: float) -> None:
        """A vehicle's state, before it is answered. With no lead, `lead_id` is empty."""
        if self._promised_lead.get(vehicle_id) != lead_id:
            self._promised_lead.pop(vehicle_id, None)
        if self._safe_lead.get(vehicle_id) != lead_id:
            self._safe_lead.pop(vehicle_id, None)
        if not lead_id:
            return
        r = self.report
        margin_m = self._margin_m(gap_m, speed_mps)
        r.samples_with_lead += 1
        r.samples_below_zero += margin_m < 0
        r.lowest_margin_m = _lowest(r.lowest_margin_m, margin_m)
        if margin_m >= 0 or vehicle_id in self._safe_lead:
            self._safe_lead[vehicle_id] = lead_id
            r.lowest_margin_once_safe_m = _lowest(r.lowest_margin_once_safe_m, margin_m)
        if vehicle_id in self._promised_lead:
            r.lowest_margin_under_promise_m = _lowest(r.lowest_margin_under_promise_m, margin_m)
        if speed_mps > MOVING_MPS and gap_m <= FOLLOWING_GAP_M:
            self._following_samples += 1
            r.mean_gap_m = _mean(r.mean_gap_m, gap_m, self._following_samples)

    def answer(self, vehicle_id: str, lead_id: str, gap_m: float, speed_mps: float,
               guaranteed: bool) -> None:
        r = self.report
        if guaranteed:
            r.samples_guaranteed += 1
            self._promised_lead[vehicle_id] = lead_id
            r.lowest_margin_under_promise_m = _lowest(
                r.lowest_margin_under_promise_m, self._margin_m(gap_m, speed_mps))
        elif vehicle_id in self._promised_lead:
            r.promises_withdrawn += 1

    def collision(self, vehicle_id: str, victim_id: str) -> None:
        self.report.collisions += 1
        self.report.collisions_under_promise += self._promised_lead.get(vehicle_id) == victim_id

    def arrival(self, travel_time_s: float) -> None:
        r = self.report
        r.arrived += 1
        r.mean_travel_time_s = _mean(r.mean_travel_time_s, travel_time_s, r.arrived)

    def end_promise(self, vehicle_id: str) -> None:
        """The vehicle has left the road, or its lead counts as another from now on."""
        self._promised_lead.pop(vehicle_id, None)
        self._safe_lead.pop(vehicle_id, None)

    def end_all_promises(self) -> None:
        self._promised_lead.clear()

    def _margin_m(self, gap_m: float, speed_mps: float) -> float:
        return gap_m - self._standstill_gap_m - self._time_headway_s * speed_mps
