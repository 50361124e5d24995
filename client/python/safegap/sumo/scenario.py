"""Generates a hilly two-lane road with trucks, cars, and cars that stop dead in their lane."""

import math
import random
import subprocess
import tempfile
import xml.etree.ElementTree as xml
from dataclasses import dataclass
from pathlib import Path

from safegap.errors import Error, InvalidArgumentError

TRUCK_TYPE = "truck"
MODELS = ("ACC", "CACC", "IDM", "Krauss")

_EDGE_M = 1000
_SHAPE_STEP_M = 10
_SPEED_LIMIT_MPS = 30
_MEAN_HEADWAY_S = 2.5
_TRUCK_SHARE = 0.25
_STOPPER_SHARE = 0.08
# (steepest grade, wavelength in metres). Together they reach 5.5 %.
_HILLS = ((0.04, 1700), (0.015, 450))


@dataclass(frozen=True)
class Scenario:
    """The same seed gives the same road and traffic under every model."""

    model: str = "Krauss"  # of the trucks
    tau_s: float = 2.0  # the time headway at which that model aims
    vehicles: int = 300
    length_km: int = 5
    seed: int = 1

    def write(self, folder: Path) -> Path:
        """Writes the network, the routes and the configuration, and returns the last."""
        if self.vehicles < 1 or self.length_km < 1 or not self.tau_s > 0:
            raise InvalidArgumentError("vehicles, length_km and tau_s must be above 0")
        folder.mkdir(parents=True, exist_ok=True)
        self._write_network(folder / "hills.net.xml")
        _save(self._routes(), folder / "hills.rou.xml")
        configuration = xml.Element("configuration")
        for option, value in {"net-file": "hills.net.xml", "route-files": "hills.rou.xml",
                              "step-length": 0.1, "step-method.ballistic": "true",
                              "collision.mingap-factor": 0, "seed": self.seed}.items():
            _add(configuration, option, value=value)
        _save(configuration, folder / "hills.sumocfg")
        return folder / "hills.sumocfg"

    def _write_network(self, path: Path) -> None:
        nodes, edges = xml.Element("nodes"), xml.Element("edges")
        for n in range(self.length_km + 1):
            _add(nodes, "node", id=f"km{n}", x=n * _EDGE_M, y=0, z=_height_m(n * _EDGE_M))
        for n in range(self.length_km):
            places = range(n * _EDGE_M, (n + 1) * _EDGE_M + 1, _SHAPE_STEP_M)
            _add(edges, "edge", id=f"road{n}", numLanes=2, speed=_SPEED_LIMIT_MPS,
                 shape=" ".join(f"{x},0,{_height_m(x):.4f}" for x in places),
                 **{"from": f"km{n}", "to": f"km{n + 1}"})
        with tempfile.TemporaryDirectory() as scratch:
            _save(nodes, Path(scratch, "nodes.xml"))
            _save(edges, Path(scratch, "edges.xml"))
            try:
                subprocess.run(["netconvert", "-n", "nodes.xml", "-e", "edges.xml", "-o",
                                path.resolve(), "--precision", "4", "--xml-validation", "never"],
                               cwd=scratch, check=True, capture_output=True, text=True)
            except FileNotFoundError:
                raise Error("cannot find netconvert: install SUMO") from None
            except subprocess.CalledProcessError as error:
                raise Error(f"netconvert failed: {error.stderr.strip()}") from None

    def _routes(self) -> xml.Element:
        routes = xml.Element("routes")
        # The trucks' minGap and brakes are those of the default config. They seldom overtake.
        _add(routes, "vType", id=TRUCK_TYPE, vClass="truck", length=16.5, maxSpeed=25, minGap=5,
             tau=self.tau_s, accel=1.0, decel=4, emergencyDecel=5, sigma=0, speedDev=0,
             carFollowModel=self.model, lcSpeedGain=0.2, color="orange")
        _add(routes, "vType", id="car", emergencyDecel=7, speedDev=0.15)
        # A little slower than the trucks, so that they are close behind when it stops.
        _add(routes, "vType", id="stopper", decel=7, emergencyDecel=7, maxSpeed=23, speedDev=0,
             lcSpeedGain=0, color="red")
        _add(routes, "route", id="hills", edges=" ".join(f"road{n}" for n in range(self.length_km)))
        draw = random.Random(self.seed)
        time_s = 0.0
        for n in range(self.vehicles):
            lot = draw.random()
            kind = (TRUCK_TYPE if lot < _TRUCK_SHARE
                    else "stopper" if lot < _TRUCK_SHARE + _STOPPER_SHARE else "car")
            vehicle = _add(routes, "vehicle", id=f"{kind}{n}", type=kind, route="hills",
                           depart=f"{time_s:.1f}", departSpeed=20,
                           departLane=draw.randrange(2) if kind == "car" else 0)
            if kind == "stopper":
                edge, position_m = divmod(draw.randrange(500, self.length_km * _EDGE_M), _EDGE_M)
                _add(vehicle, "stop", lane=f"road{edge}_0", endPos=min(max(position_m, 20), 980),
                     duration=draw.randrange(10, 30))
            time_s += draw.uniform(0.3, 1.7) * _MEAN_HEADWAY_S
        return routes


def _height_m(x_m: float) -> float:
    return 50 + sum(grade * length_m / math.tau * math.cos(math.tau * x_m / length_m)
                    for grade, length_m in _HILLS)


def _add(parent: xml.Element, tag: str, **attributes: object) -> xml.Element:
    return xml.SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _save(root: xml.Element, path: Path) -> None:
    xml.indent(root)
    xml.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
