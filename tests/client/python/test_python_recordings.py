"""LocalServer(record=...) and safegap.history."""

import warnings

import numpy as np
import pytest
import safegap


def drive(client, steps):
    return [client.filter_columns(range(50), time_s=step / 10, speed_mps=np.full(50, 20.0),
                                  gap_m=np.full(50, np.inf if step == 3 else 50 + step / 1000),
                                  lead_speed_mps=np.full(50, 20.0)) for step in range(steps)]


def test_a_history_is_an_array_for_each_column(tmp_path):
    with safegap.LocalServer(record=tmp_path) as server, server.client("depot") as client:
        client.configure(delay_s=0.3)
        answers = drive(client, 6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        history = safegap.history(tmp_path, 7)
    assert history["accel_mps2"].tolist() == [commands.accel_mps2[7] for commands in answers]
    assert history["guaranteed"].tolist() == [commands.guaranteed[7] for commands in answers]
    assert history["guaranteed"].dtype == bool and history["episode"].dtype.kind == "i"
    assert np.isnan(history["margin_m"]).tolist() == [step == 3 for step in range(6)]
    assert np.isnan(history["true_grade"]).all() and history["time_s"].dtype == float
    assert history["reasons"][3] == ("REASON_NO_LEAD",) and set(history["vehicle_id"]) == {"7"}
    assert {column.shape for column in history.values()} == {(6,)}
    with pytest.raises(safegap.RecordingError, match="no fleet"):
        safegap.history(tmp_path, 7, fleet_id="")
    with pytest.raises(safegap.RecordingError, match="no state of vehicle"):
        safegap.history(tmp_path, "--help")
    with pytest.raises(safegap.RecordingError, match="NUL"):
        safegap.history(tmp_path, "a\0")


def test_a_recording_that_stopped_early_warns_at_the_close_and_when_it_is_read(tmp_path):
    with pytest.warns(safegap.RecordingWarning, match="reached its limit"):
        with safegap.LocalServer("--record-bytes=140000", record=tmp_path) as server:
            with server.client() as client:
                client.configure(delay_s=0.3)
                drive(client, 100)
    with pytest.warns(safegap.RecordingWarning, match="stopped before the run did"):
        assert 10 < len(safegap.history(tmp_path, 0)["time_s"]) < 100
