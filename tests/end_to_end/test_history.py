"""safegap history."""

import csv
import io
import json
import math
import random

import pytest
from calls import answer, configure, state, system, tick
from support.command import as_json, safegap
from support.server import Server, pb


def table(folder, vehicle_id, *flags):
    text = safegap("history", folder, "--vehicle", vehicle_id, "--format", "csv", *flags,
                   text=False)
    return list(csv.DictReader(io.StringIO(text.stdout.decode(), newline="")))


def samples(folder, vehicle_id, *flags):
    return as_json("history", folder, "--vehicle", vehicle_id, *flags)["samples"]


def test_columns_give_the_rows_that_were_answered_and_each_number_reads_back(tmp_path):
    rng, sent, answers = random.Random(1), [], []
    with Server("--record", tmp_path) as server:
        for step in range(40):
            now = 1.8e9 + step / 10
            one = state("truck-1", now, speed_mps=20 + rng.random() / 50, gap_m=50 + rng.random(),
                        nominal_accel_mps2=rng.random(), true_grade=0.01, lead_id="car",
                        obstacles=[dict(id="light;=1", gap_m=150 - 2 * step, speed_mps=0)])
            sent.append(one)
            answers.append(answer(server, one, fleet_id="rows"))
            numbers = ("time_s", "speed_mps", "gap_m", "nominal_accel_mps2", "true_grade")
            server.stub.FilterColumns(pb.FilterColumnsRequest(
                fleet_id="columns", lead_speed_mps=[20, 20],
                **{name: [getattr(one, name)] * 2 for name in numbers},
                **({} if step else dict(vehicle_ids=["other", "truck-1"], lead_ids=["", "car"])),
                obstacles=dict(positions=[1], ids=["light;=1"], gap_m=[150 - 2 * step],
                               speed_mps=[0])))
    rows = table(tmp_path, "truck-1", "--fleet", "rows")
    assert table(tmp_path, "truck-1", "--fleet", "columns") == rows
    assert {"0", "1"} == {row["intervened"] for row in rows}
    for row, one, command in zip(rows, sent, answers, strict=True):
        for message in one, command, command.diagnostics:
            for field in message.DESCRIPTOR.fields:
                value = getattr(message, field.name)
                if field.type == field.TYPE_DOUBLE and message.HasField(field.name):
                    assert float(row[field.name]) == value
                elif field.type == field.TYPE_DOUBLE:
                    assert row.get(field.name, "") == ""
                elif field.type == field.TYPE_BOOL:
                    assert row[field.name] == str(int(value))
        assert getattr(pb, row["constraint"]) == command.diagnostics.constraint
        assert [getattr(pb, name) for name in row["reasons"].split()] == command.diagnostics.reasons
        assert (row["lead_id"], row["lead_speed_mps"]) == ("car", "20")
        assert ";" not in row["obstacles"] and json.loads(row["obstacles"]) == [dict(
            id="light;=1", gap_m=one.obstacles[0].gap_m, speed_mps=0, standstill_gap_m=None)]
    assert [s["accel_mps2"] for s in samples(tmp_path, "truck-1", "--fleet", "columns")] == [
        command.accel_mps2 for command in answers]


def test_a_repeat_or_a_preview_is_no_row_a_refusal_is_and_time_that_starts_over_is_an_episode(
        tmp_path):
    with Server("--record", tmp_path) as server:
        for time_s in 0, 0.1, 0.1:
            answer(server, state(time_s=time_s))
        server.stub.Preview(tick(state(time_s=0.2)))
        answer(server, state(time_s=0.2, speed_mps=math.nan))
        answer(server, state(time_s=0.2))
        for time_s in 0, 0, 7:
            server.stub.ResetFleet(pb.ResetFleetRequest())
            answer(server, state(time_s=time_s))
    rows = table(tmp_path, "a")
    assert [(row["episode"], row["time_s"], row["cold_start"]) for row in rows] == [
        ("0", "0", "1"), ("0", "0.1", "0"), ("0", "0.2", "0"), ("0", "0.2", "0"),
        ("1", "0", "1"), ("2", "0", "1"), ("2", "7", "1")]
    refusal = rows[2]
    assert (refusal["speed_mps"], refusal["accel_mps2"], refusal["fallback_accel_mps2"]) == (
        "nan", "", "-5")
    assert refusal["error_code"] == "ERROR_CODE_NOT_FINITE" and "speed_mps" in refusal["error"]
    assert "refused: speed_mps" in safegap("history", tmp_path, "--vehicle", "a").stdout


def test_a_lead_speed_stands_by_the_state_at_which_it_fell_due(tmp_path):
    with Server("--record", tmp_path) as server:
        server.stub.Filter(pb.FilterRequest(lead_speeds=[
            dict(vehicle_id="a", time_s=0.15, speed_mps=20.1, lead_id="car"),
            dict(vehicle_id="a", time_s=0.25, speed_mps=-9, lead_id="car"),
            dict(vehicle_id="a", time_s=0.05, speed_mps=3, lead_id="another")]))
        for step in range(4):
            answer(server, state(time_s=step / 10, lead_id="car"), lead_speeds=[])
    assert [(s["lead_speed_time_s"], s["lead_speed_mps"]) for s in samples(tmp_path, "a")] == [
        (None, None), (None, None), (0.15, 20.1), (None, None)]


@pytest.mark.parametrize("name, cell", [
    ("=1+1", "'=1+1"), ("007", "'007"), ("-5", "'-5"), ("@a", "'@a"), ("TRUE", "'TRUE"),
    ("sept2", "'sept2"), ("Jan-5", "'Jan-5"), ("'x", "''x"), ('a,"b"\n=c', 'a,"b"\n\'=c'),
    ("marker-1", "marker-1"), ("Köln", "Köln")])
def test_an_id_stays_text_in_a_spreadsheet_and_is_exact_in_json(tmp_path, name, cell):
    with Server("--record", tmp_path) as server:
        answer(server, state(name, lead_id=name))
        answer(server, state("b", gap_m=None, obstacles=[dict(id=name, gap_m=10)]))
    [row] = table(tmp_path, name)
    assert row["vehicle_id"] == row["lead_id"] == cell
    assert table(tmp_path, "b")[0]["binding_obstacle_id"] == cell
    assert samples(tmp_path, name)[0]["lead_id"] == name


def test_a_vehicle_that_is_missing_or_ambiguous_is_said_to_be(tmp_path):
    with Server("--record", tmp_path) as server:
        for fleet_id in "north", "south":
            answer(server, state(), fleet_id=fleet_id)
        configure(server, "north", ["idle"], delay_s=1)
        server.stub.FilterSystems(pb.FilterSystemsRequest(fleet_id="robots", states=[system()]))

    def refusal(*words):
        done = safegap("history", tmp_path, "--format", "csv", "--vehicle", *words, code=2)
        assert done.stdout == ""
        return done.stderr

    assert "'north' and 'south' both" in refusal("a") and "--fleet" in refusal("a")
    assert 'no state of vehicle "idle"' in refusal("idle", "--fleet", "north")
    assert "a system has no history" in refusal("robot")
    assert "not UTF-8" in refusal("\udcff")
