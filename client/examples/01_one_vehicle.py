"""A cruise control that ignores its lead, made safe by one call a step."""

import safegap

STEP_S = 0.1
gap_m, speed_mps, lead_speed_mps = 80.0, 25.0, 25.0

with safegap.LocalServer() as server, server.client() as client:
    config = client.configure(control_period_s=STEP_S)
    for step in range(300):
        command = client.filter("truck", time_s=step * STEP_S, speed_mps=speed_mps, gap_m=gap_m,
                                lead_speed_mps=lead_speed_mps,
                                nominal_accel_mps2=0.5 * (27 - speed_mps))
        assert command.guaranteed
        if step % 25 == 0:
            print(f"{step * STEP_S:4.1f} s  gap {gap_m:5.1f} m  u {command.accel_mps2:5.2f} m/s2",
                  command.diagnostics.constraint.name)

        # The command is u, so the plant takes off rolling and air resistance itself.
        net_mps2 = (command.accel_mps2 - 9.81 * config.rolling_resistance
                    - config.drag_per_m * speed_mps**2)
        lead_mps2 = -5 if step >= 100 else 0  # The lead brakes hard after 10 s.
        next_mps = max(speed_mps + net_mps2 * STEP_S, 0)
        next_lead_mps = max(lead_speed_mps + lead_mps2 * STEP_S, 0)
        gap_m += (lead_speed_mps + next_lead_mps - speed_mps - next_mps) / 2 * STEP_S
        speed_mps, lead_speed_mps = next_mps, next_lead_mps

assert speed_mps < 0.1 and gap_m >= config.standstill_gap_m
print(f"stopped {gap_m:.1f} m behind the lead")
