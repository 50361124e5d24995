"""Obstacles and previews through the Python package."""

import math

import numpy as np
import pytest
from client.recovery.old_server import OldServer

import safegap
from safegap import Obstacle, ObstacleColumns

STATE = dict(time_s=0, speed_mps=20, gap_m=300, lead_speed_mps=20)


def test_rows_dicts_and_columns_say_the_same_of_obstacles(client):
    as_message = client.filter("a", **STATE, obstacles=[Obstacle(id="7", gap_m=80, speed_mps=0)])
    as_dict = client.filter("b", **STATE, obstacles=[dict(id=7, gap_m=80, speed_mps=0)])
    assert as_message == as_dict and as_dict.diagnostics.binding_obstacle_id == "7"
    columns = client.filter_columns(
        ["c", "d", "e"], **STATE, diagnostics=True,
        obstacles=ObstacleColumns(np.array([2, 1]), [8, 7], [math.inf, 80], 0, np.nan))
    assert columns.diagnostics.binding_obstacle_id.tolist() == ["", "7", ""]
    assert columns.accel_mps2[1] == as_dict.accel_mps2 < columns.accel_mps2[0]
    assert columns.guaranteed.tolist() == [True, True, False]


def test_an_empty_list_of_obstacles_is_none(client):
    columns = client.filter_columns(["a"], **STATE, diagnostics=True,
                                    obstacles=ObstacleColumns([], [], []))
    assert columns.guaranteed[0] and columns.diagnostics.binding_obstacle_id.tolist() == [""]


@pytest.mark.parametrize("obstacles, words", [
    (ObstacleColumns([2], ["x"], [9]), "obstacles.positions"),
    (ObstacleColumns([-1], ["x"], [9]), "obstacles.positions"),
    (ObstacleColumns([0.5], ["x"], [9]), "obstacles.positions"),
    (ObstacleColumns([True, False], ["x", "y"], 9), "obstacles.positions"),
    (ObstacleColumns([0], ["x"], [9, 9]), "there are 1 obstacles"),
    (ObstacleColumns([0], "x", [9]), "obstacles.ids"),
    ([Obstacle(id="x")], "ObstacleColumns")])
def test_bad_obstacle_columns_are_named(client, obstacles, words):
    with pytest.raises(safegap.InvalidArgumentError, match=words):
        client.filter_columns(["a", "b"], **STATE, obstacles=obstacles)


def test_a_server_that_passes_over_obstacles_or_a_range_is_an_error(server):
    with OldServer(server) as old, safegap.Client(old.address) as client:
        assert client.filter("a", **STATE, obstacles=[]).guaranteed
        for call in [
                lambda: client.configure(sensor_range_m=100),
                lambda: client.filter("b", **STATE, obstacles=[dict(id="x", gap_m=9)]),
                lambda: client.filter_columns(["c"], **STATE,
                                              obstacles=ObstacleColumns([0], ["x"], 9))]:
            with pytest.raises(safegap.RpcError, match="too old"):
                call()


def test_a_preview_is_the_tick_that_follows_from_before_the_fleet_exists(client):
    for time_s in 0, 0.1:
        state = STATE | dict(time_s=time_s, lead_id=1, obstacles=[dict(id=2, gap_m=400)])
        previewed = client.preview("a", **state)
        taken = client.filter("a", **state)
        assert (previewed.accel_mps2, previewed.guaranteed) == (taken.accel_mps2, taken.guaranteed)
        assert previewed.diagnostics.cold_start == (time_s == 0)
        assert taken.diagnostics.required_gap_m is None
    assert 45 < client.preview("b", **STATE).diagnostics.required_gap_m < 60
    assert [v.vehicle_id for v in client.list_vehicles()] == ["a"] and client.recoveries == 0
    with pytest.raises(safegap.StateError, match="obstacles.id"):
        client.preview("a", **STATE | dict(time_s=1), obstacles=[dict(gap_m=9)])
