"""What the callers send."""

from callers import Plain
from support.server import Server


def tick(caller, time_s, vehicle_id="truck", **fields):
    """One truck's command, well behind its lead."""
    command = caller.Filter(
        states=[dict(vehicle_id=vehicle_id, time_s=time_s, speed_mps=20, gap_m=200 - 2 * time_s)],
        lead_speeds=[dict(vehicle_id=vehicle_id, time_s=time_s, speed_mps=18)], **fields
    ).commands[0]
    assert not command.HasField("error"), command.error
    return command


def starts_cold(caller, time_s, vehicle_id="truck"):
    return tick(caller, time_s, vehicle_id).diagnostics.cold_start


def brakes(caller, vehicle_id="truck"):
    return caller.GetVehicle(vehicle_id=vehicle_id).vehicle.config.max_brake_mps2


def vehicle_ids(caller):
    return [vehicle.vehicle_id for vehicle in caller.ListVehicles().vehicles]


def requests(server, method):
    """How many the server has had."""
    return sum(n for _, n in server.scrape().series("safegap_requests_total", method=method))


def exports(server):
    return requests(server, "ExportFleet")


def drive(caller, steps=60, before=lambda step: None):
    """Every kind of change, in a loop in which each answer depends on all that went before.

    Returns the bytes of the answers.
    """
    ids = [f"v{n}" for n in range(20)]
    speeds = [10.0 + n for n in range(len(ids))]
    margin = 3.0
    seen = [caller.Configure(config=dict(delay_s=0.3)).config]
    for step in range(steps):
        before(step)
        time_s = step / 10
        if step % 25 == 20:
            caller.Configure(vehicle_ids=["v3"], config=dict(time_headway_s=1 + step / 100))
            caller.ResetVehicle(vehicle_id="v4")
            caller.DeleteVehicle(vehicle_id="v5")
            seen += [caller.GetVehicle(vehicle_id="v6"), caller.GetFleet()]
        columns = caller.FilterColumns(
            vehicle_ids=ids if step == 0 else [], time_s=[time_s], speed_mps=speeds,
            gap_m=[70] * len(ids), lead_speed_mps=speeds, want_diagnostics=True)
        speeds = [speed + (u - 0.2) / 10 for speed, u in zip(speeds, columns.accel_mps2)]
        # This lead's speeds come early, and wait on the server.
        rows = caller.Filter(
            states=[dict(vehicle_id="truck", time_s=time_s, speed_mps=speeds[0], gap_m=60)],
            lead_speeds=[dict(vehicle_id="truck", time_s=time_s + 0.05, speed_mps=speeds[1])])
        (system,) = caller.FilterSystems(states=[dict(
            system_id="robot", time_s=time_s, margin=margin, lf_h=0, lg_h=[-1], nominal_input=[5])]
        ).commands
        margin += (0.3 - system.input[0]) / 10
        seen += [columns, rows, system]
    return [answer.SerializeToString() for answer in seen]


def undisturbed(run, *flags):
    """What `run` returns for plain stubs, on a server that nothing happens to."""
    with Server(*flags) as server:
        return run(Plain(server))
