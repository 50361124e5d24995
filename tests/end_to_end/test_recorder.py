"""--record: what it writes, and where it stops."""

import os
import resource

import pytest
from calls import answer, columns, configure, refused, state, tick
from mcap_files import read_outside
from mixed_requests import play
from support.command import as_json, safegap
from support.server import Server, StartError, pb

FIRST = "000001.mcap"


def held(entry, oneof):
    name = entry.WhichOneof(oneof)
    return getattr(entry, name).SerializeToString() if name else b""


def ticks(server, numbers, vehicles=500):
    return [server.stub.FilterColumns(columns(vehicles, n / 10)) for n in numbers]


@pytest.mark.parametrize("how", ["stream", "indexed"])
def test_an_outside_reader_finds_each_request_and_answer(tmp_path, how):
    with Server("--record", tmp_path) as server:
        calls = play(server, 300)
        asked = tick(state(time_s=900), fleet_id="depot")
        calls.append(("Preview", asked, server.stub.Preview(asked)))
    file = read_outside(tmp_path / FIRST, how)
    start, *entries = file.entries
    assert start.start.format == 1 and file.counted == len(file.entries)
    assert file.finished or how == "indexed"
    assert [(e.call.method, e.fleet_id, held(e, "request"), held(e, "response"))
            for e in entries] == [
        (method, request.fleet_id, request.SerializeToString(), response.SerializeToString())
        for method, request, response in calls]


def test_a_request_that_fails_is_kept_with_its_error(tmp_path):
    with Server("--record", tmp_path, "--max-batch", 1) as server:
        with refused("INVALID_ARGUMENT"):
            configure(server, delay_s=-1)
        for method in server.stub.Filter, server.stub.Preview:
            with refused("RESOURCE_EXHAUSTED"):
                method(tick(state("a"), state("b")))
    _, *entries = read_outside(tmp_path / FIRST).entries
    assert [(e.call.method, e.call.code) for e in entries] == [
        ("Configure", 3), ("Filter", 8), ("Preview", 8)]
    assert "delay_s" in entries[0].call.message
    assert entries[0].configure_request.config.delay_s == -1
    assert as_json("replay", tmp_path)["differences"] == 0


def test_no_receipt_of_an_earlier_request_is_recorded(tmp_path):
    with Server("--record", tmp_path, "--threads", 1) as server:
        for method in server.stub.Filter, server.stub.Preview:
            assert server.stub.Filter(tick(state(), writer=dict(id=id(method)))).HasField("receipt")
            assert not method(tick(state(), fleet_id="other")).HasField("receipt")
    entries = read_outside(tmp_path / FIRST).entries
    assert len(entries) == 5 and not any(e.filter_response.HasField("receipt") for e in entries)


def test_a_killed_server_has_recorded_all_that_it_answered(tmp_path):
    with Server("--record", tmp_path) as server:
        ticks(server, range(7))
        assert as_json("replay", tmp_path)["answers"] == 3500  # while it runs
        server.kill()
    file = read_outside(tmp_path / FIRST)
    assert len(file.entries) == 8 and not file.finished
    replay = as_json("replay", tmp_path)
    assert replay["answers"] == 3500 and "cut off" in replay["warnings"][0]


def test_a_file_that_is_cut_anywhere_opens_up_to_the_cut(tmp_path):
    with Server("--record", tmp_path) as server:
        ends = []
        for number in range(3):
            answer(server, state(time_s=number / 10))
            ends.append((tmp_path / FIRST).stat().st_size)
    whole = (tmp_path / FIRST).read_bytes()
    index_bytes = 31  # after each message, and of no account
    for cut in [*range(ends[0], ends[2] + 40, 7), len(whole) - 1]:
        (tmp_path / FIRST).write_bytes(whole[:cut])
        replay = as_json("replay", tmp_path)
        assert replay["answers"] == sum(end - index_bytes <= cut for end in ends)
        assert replay["differences"] == 0


def test_a_file_that_is_cut_within_its_start_does_not_hide_the_others(tmp_path):
    with Server("--record", tmp_path) as server:
        answer(server, state())
    for cut in 0, 3, 8, 20, 5000:
        (tmp_path / "000002.mcap").write_bytes((tmp_path / FIRST).read_bytes()[:cut])
        replay = as_json("replay", tmp_path)
        assert replay["answers"] == 1 and "000002.mcap: it was cut off" in replay["warnings"][0]


def test_damage_in_the_middle_is_named_and_at_the_end_is_left_out_aloud(tmp_path):
    with Server("--record", tmp_path) as server:
        ticks(server, range(5))
        server.kill()
    whole = (tmp_path / FIRST).read_bytes()

    def spoil(at):
        (tmp_path / FIRST).write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1:])

    spoil(len(whole) - 30_000)
    assert f"{FIRST}: it is damaged at byte" in safegap("replay", tmp_path, code=2).stderr
    spoil(len(whole) - 100)
    replay = as_json("replay", tmp_path)
    assert replay["answers"] == 2000 and "damaged" in replay["warnings"][0]


def test_it_stops_aloud_at_its_limit_which_earlier_runs_count_toward(tmp_path, server):
    expected = ticks(server, range(30))
    for run in range(2):
        with Server("--record", tmp_path, "--record-bytes", 300_000) as recording:
            assert recording.scrape().value("safegap_recording") == (1 if run == 0 else 0)
            assert ticks(recording, range(30)) == expected
            scrape = recording.scrape()
            assert scrape.value("safegap_recording") == 0
            assert scrape.value("safegap_recording_limit_bytes") == 300_000
        assert recording.log.count("has stopped: it reached its limit of 300000 bytes") == 1
        assert os.listdir(tmp_path) == [FIRST]
        assert 270_000 < scrape.value("safegap_recording_bytes") == \
            (tmp_path / FIRST).stat().st_size <= 300_000
    assert "--record-bytes" in read_outside(tmp_path / FIRST, "indexed").entries[-1].stopped
    replay = as_json("replay", tmp_path)
    assert replay["differences"] == 0 and "stopped before the run did" in replay["warnings"][0]


def test_a_full_disk_stops_the_recording_and_not_the_ticks(small_disk, server):
    with Server("--record", small_disk) as recording:
        assert ticks(recording, range(250)) == ticks(server, range(250))
        assert recording.scrape().value("safegap_recording") == 0
    assert recording.log.count("has stopped") == 1 and "No space left" in recording.log
    replay = as_json("replay", small_disk)
    assert replay["answers"] > 150 * 500 and replay["differences"] == 0 and replay["warnings"]


def test_it_leaves_the_journal_room_on_a_disk_that_they_share(small_disk, server):
    with Server("--record", small_disk / "recording", "--state-dir", small_disk / "state",
                "--journal", "--checkpoint-interval-s", 1e6) as recording:
        assert ticks(recording, range(600), 100) == ticks(server, range(600), 100)
    assert "--state-dir needs the rest" in recording.log


def test_a_server_starts_with_no_room_to_record(tmp_path):
    with Server("--record", tmp_path, preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_FSIZE, (1500, 1500))) as server:
        assert answer(server, state()).guaranteed
        assert "has stopped: the disk took no more" in server.log
    assert os.listdir(tmp_path) == []


def test_a_folder_takes_one_server_and_must_be_one(tmp_path):
    with Server("--record", tmp_path), pytest.raises(StartError, match="in use by another server"):
        Server("--record", tmp_path)
    with pytest.raises(StartError, match="cannot make the folder"):
        Server("--record", tmp_path / FIRST)


def test_without_the_flag_there_are_no_metrics_of_it(server):
    server.stub.Filter(pb.FilterRequest())
    assert "safegap_recording" not in server.scrape().text
