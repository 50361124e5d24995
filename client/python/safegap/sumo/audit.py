"""Audits one sample at a time, for a loop of your own. The bridge uses fleet_audit."""

from safegap.sumo.report import FOLLOWING_GAP_M, MOVING_MPS, Report
from safegap.v1.config_pb2 import VehicleConfig

__all__ = ["FOLLOWING_GAP_M", "MOVING_MPS", "Audit", "Report"]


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
