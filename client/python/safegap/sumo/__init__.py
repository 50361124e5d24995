"""Filters the vehicles of a SUMO simulation. docs/sumo.md explains the model."""

from safegap.sumo.bridge import Bridge, BridgeError
from safegap.sumo.report import Report

__all__ = ["Bridge", "BridgeError", "Report"]
