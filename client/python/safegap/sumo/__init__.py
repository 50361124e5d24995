"""Filters the vehicles of a SUMO simulation. docs/sumo.md explains the model."""

from safegap.sumo.audit import Report
from safegap.sumo.bridge import Bridge, BridgeError

__all__ = ["Bridge", "BridgeError", "Report"]
