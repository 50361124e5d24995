"""Config files as editors and shells save them, in the server and in the command."""

import subprocess

import pytest
from support.server import BIN_DIR, Server, StartError, pb

TEXT = "# a truck\ndelay_s: 0.8\n"


@pytest.mark.parametrize("content", [
    TEXT.replace("\n", "\r").encode(), TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    TEXT.encode("utf-16"), b"\xfe\xff" + '{"delay_s": 0.8}'.encode("utf-16-be")])
def test_the_delay_survives_line_ends_and_encodings(tmp_path, content):
    (tmp_path / "config").write_bytes(content)
    with Server("--config", tmp_path / "config") as server:
        assert server.stub.Configure(pb.ConfigureRequest()).config.delay_s == 0.8


@pytest.mark.parametrize("content, cause", [
    (b" \n", "it is empty"), (b'{"delay_s": null}', "delay_s is null"),
    ("# \u20ac".encode("utf-16"), "save it as UTF-8")])
def test_a_file_that_would_leave_a_default_by_accident_is_refused(tmp_path, content, cause):
    (tmp_path / "config").write_bytes(content)
    with pytest.raises(StartError, match=cause):
        Server("--config", tmp_path / "config")
    done = subprocess.run([BIN_DIR / "safegap", "simulate", "--config", tmp_path / "config"],
                          capture_output=True, text=True)
    assert done.returncode == 2
    assert cause in done.stderr
