"""Ticks as a client sees them: answers, errors, retries and lead speeds."""

import math

import pytest
from calls import Stream, answer, columns, configure, refused, state, system, tick
from support.server import Server, pb


def test_state_belongs_to_the_fleet_and_not_to_a_stream_or_connection(server):
    assert answer(server, state(time_s=0)).diagnostics.cold_start
    with Stream(pb.SafetyFilterServiceStub(server.connect()).StreamFilter) as stream:
        command = stream.ask(tick(state(time_s=0.1))).commands[0]
    assert command.guaranteed and not command.diagnostics.cold_start
    assert answer(server, state(time_s=0.1), fleet_id="other").diagnostics.cold_start


@pytest.mark.parametrize("fields, code, field", [
    ({"vehicle_id": ""}, "MISSING", "vehicle_id"),
    ({"vehicle_id": "x" * 257}, "OUT_OF_RANGE", "vehicle_id"),
    ({"lead_id": "x" * 257}, "OUT_OF_RANGE", "lead_id"),
    ({"time_s": None}, "MISSING", "time_s"),
    ({"speed_mps": None}, "MISSING", "speed_mps"),
    ({"speed_mps": -3}, "OUT_OF_RANGE", "speed_mps"),
    ({"time_s": 0.5}, "BACK_IN_TIME", "time_s"),
    ({"time_s": 1, "gap_m": 99}, "CONFLICTING_REPEAT", "time_s"),
    ({"time_s": 1, "lead_id": "new"}, "CONFLICTING_REPEAT", "time_s"),
    *(({name: value}, "NOT_FINITE", name) for value in (math.nan, math.inf, -math.inf)
      for name in ("time_s", "speed_mps", "gap_m", "nominal_accel_mps2", "applied_accel_mps2",
                   "true_grade")),
])
def test_a_bad_state_costs_that_one_answer(server, fields, code, field):
    with Stream(server.stub.StreamFilter) as stream:
        answers = {}
        for fleet, extra in (("clean", []), ("hit", [state(**{"time_s": 1.1, **fields})])):
            configure(server, fleet, max_brake_mps2=4)
            stream.ask(tick(state(time_s=1), fleet_id=fleet))
            answers[fleet] = stream.ask(pb.FilterRequest(
                fleet_id=fleet, states=[*extra, state("b", 1.1), state("a", 1.1)])).commands
    bad, *rest = answers["hit"]
    assert (bad.error.code, bad.error.field) == (getattr(pb, "ERROR_CODE_" + code), field)
    assert field in bad.error.message
    assert not (bad.HasField("accel_mps2") or bad.HasField("diagnostics") or bad.guaranteed)
    assert bad.fallback_accel_mps2 == -4
    assert rest == list(answers["clean"])


def test_no_field_of_an_earlier_answer_lingers_in_a_later_one():
    with Server("--threads", 1) as server:
        fresh = answer(server, state(gap_m=None), fleet_id="first")
        for earlier in (state(speed_mps=None), state(true_grade=0), state(time_s=0.1)):
            answer(server, earlier)
        assert answer(server, state(gap_m=None), fleet_id="second") == fresh


def test_a_retried_request_gets_the_same_answers_and_counts_nothing(server):
    for step in range(5):
        request = tick(state("a", step / 10), state("b", step / 10, gap_m=50 - step))
        assert server.stub.Filter(request) == server.stub.Filter(request)
    assert server.scrape().value("safegap_samples_total") == 10


def test_a_lead_speed_counts_only_for_its_own_lead_and_from_its_own_time(server):
    def first_answer(fleet, *readings):
        for time_s, speed, lead in readings:
            assert not server.stub.Filter(pb.FilterRequest(fleet_id=fleet, lead_speeds=[
                pb.LeadSpeed(vehicle_id="a", time_s=time_s, speed_mps=speed, lead_id=lead)
            ])).lead_speed_errors
        return answer(server, state(time_s=5, gap_m=55, lead_id="car"), fleet_id=fleet,
                      lead_speeds=[])

    told = answer(server, state(time_s=5, gap_m=55, lead_id="car"))
    untold = first_answer("none")
    assert told.accel_mps2 > untold.accel_mps2
    assert first_answer("alone", (5, 20, "car")) == told
    assert first_answer("shuffled", (6, 0, "car"), (5, 20, "car"), (4, 3, "car")) == told
    assert first_answer("other", (5, 20, "bus")) == untold
    assert first_answer("early", (5.1, 20, "car")) == untold
    later = answer(server, state(time_s=5.1, gap_m=55, lead_id="bike"), fleet_id="early",
                   lead_speeds=[])
    assert later.accel_mps2 < told.accel_mps2


def test_a_bad_lead_speed_is_reported_and_its_state_is_answered(server):
    response = server.stub.Filter(tick(state(), lead_speeds=[
        pb.LeadSpeed(vehicle_id="a", time_s=0, speed_mps=20),
        pb.LeadSpeed(vehicle_id="a", time_s=0, speed_mps=math.nan),
        pb.LeadSpeed(vehicle_id="b", speed_mps=3)]))
    assert [(e.position, e.vehicle_id, e.error.field) for e in response.lead_speed_errors] == [
        (1, "a", "speed_mps"), (2, "b", "time_s")]
    assert response.commands[0].guaranteed


def test_a_roster_is_named_once_and_errors_stay_with_their_positions(server):
    with refused("NOT_FOUND", "roster"):
        server.stub.FilterColumns(columns(3, 0.1))
    with refused("INVALID_ARGUMENT", "twice"):
        server.stub.FilterColumns(columns(3, vehicle_ids=["a", "b", "a"]))
    assert not server.stub.ListFleets(pb.ListFleetsRequest()).fleets
    with Stream(server.stub.StreamFilterColumns) as stream:
        assert all(stream.ask(columns(3)).guaranteed)
        response = stream.ask(columns(3, 0.1, gap_m=[100, math.nan, math.inf],
                                      want_diagnostics=True))
        with refused("INVALID_ARGUMENT", "gap_m has 2 entries"):
            stream.ask(columns(3, 0.2, gap_m=[1, 2]))
    assert [(e.position, e.error.field) for e in response.errors] == [(1, "gap_m")]
    assert math.isnan(response.accel_mps2[1]) and response.guaranteed == [True, False, False]
    assert response.diagnostics.reasons[2] == 1 << pb.REASON_NO_LEAD


def test_the_default_limits_admit_100000_vehicles_a_tick(server):
    ids = [f"{n:036}" for n in range(100_000)]
    assert all(server.stub.FilterColumns(columns(
        len(ids), vehicle_ids=ids, lead_ids=ids, want_diagnostics=True)).guaranteed)
    # Messages that are joined as bytes are merged, which is quicker than building so many.
    row = tick(state("#" * 36, 0.1, lead_id="#" * 36, true_grade=0)).SerializeToString()
    rows = b"".join(row.replace(b"#" * 36, name.encode()) for name in ids)
    server.channel.unary_unary("/safegap.v1.SafetyFilterService/Filter")(rows)
    assert server.scrape().value("safegap_samples_total") == 200_000


def test_a_system_in_an_unknown_current_is_held_at_its_barrier(server):
    configure(server, policy=pb.POLICY_DOB_CBF, control_period_s=0.05, alpha_per_s=1,
              observer_gain_per_s=4, sigma_mps=0.1, initial_estimate_mps=0,
              initial_error_bound_mps=1)
    position, current, lowest = 3.0, -0.8, math.inf
    with Stream(server.stub.StreamFilterSystems) as stream:
        for step in range(300):
            request = pb.FilterSystemsRequest(states=[
                system(time_s=step * 0.05, margin=position, true_disturbance=current)])
            command = stream.ask(request).commands[0]
            assert command.condition_met and command.input[1] == 2
            assert command.diagnostics.cold_start == (step == 0)
            position += (command.input[0] + current) * 0.05
            lowest = min(lowest, position)
    assert lowest >= 0 and position == pytest.approx(0.1, abs=1e-3)
    assert command.diagnostics.disturbance_estimate == pytest.approx(current)
    assert server.stub.FilterSystems(request).commands[0] == command
    found = server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id="robot")).vehicle
    assert (found.system_state, found.system_command) == (request.states[0], command)
    metrics = server.scrape()
    assert metrics.value("safegap_samples_total") == 300
    assert metrics.value("safegap_margin_meters", vehicle="robot") == request.states[0].margin


def test_a_bad_system_state_names_its_field_and_leaves_nothing_behind(server):
    answer(server, state("truck"))
    bad = [("system_id", system("")), ("system_id", system("truck")),
           ("margin", system(margin=None)), ("lg_h", system(lg_h=[])),
           ("lf_h", system(lf_h=math.inf)), ("true_disturbance", system(true_disturbance=math.nan)),
           ("model_rate_bound", system(model_rate_bound=math.nan))]
    *refusals, good = server.stub.FilterSystems(pb.FilterSystemsRequest(
        states=[*(one for _, one in bad), system()])).commands
    assert [(c.error.field, c.input) for c in refusals] == [(field, []) for field, _ in bad]
    assert good.diagnostics.cold_start
    assert "system" in answer(server, state("robot", 1)).error.message
    server.stub.ResetVehicle(pb.ResetVehicleRequest(vehicle_id="robot"))
    assert answer(server, state("robot", 1)).guaranteed
