"""The safegap command, and so the C++ client, against a server with mutual TLS and tokens."""

import subprocess

from support.server import BIN_DIR, Server
from test_security import RED, files, tls_flags  # noqa: F401 (a fixture)


def test_the_command_needs_each_credential_and_prints_no_token(files, tmp_path):  # noqa: F811
    (tmp_path / "right").write_text(RED + "\n")
    (tmp_path / "wrong").write_text(RED[::-1])
    authority = ["--tls-ca", files / "ca.pem"]
    certificate = ["--tls-cert", files / "client.pem", "--tls-key", files / "client.key"]
    token = ["--token-file", tmp_path / "right"]
    with Server(*tls_flags(files), "--tls-client-ca", files / "ca.pem",
                "--token-file", files / "tokens") as server:
        def run(*words):
            return subprocess.run([BIN_DIR / "safegap", *words, "--server", server.address],
                                  capture_output=True, text=True)

        def simulate(fleet, *flags):
            return run("simulate", "--fleet", fleet, "--replace-fleet", *flags)

        assert run("health", *authority).returncode == 0
        assert simulate("red", *authority, *certificate, *token).returncode == 0
        for done, cause in (
                (simulate("red", *token), "unavailable"),
                (simulate("red", *authority, *token), "client certificate"),
                (simulate("red", *authority, *certificate), "token"),
                (simulate("red", *authority, *certificate, "--token-file", tmp_path / "wrong"),
                 "token"),
                (simulate("blue", *authority, *certificate, *token), "blue"),
                (simulate("red", "--tls-ca", tmp_path / "absent"), "--tls-ca")):
            assert done.returncode in (2, 3)
            assert cause in done.stderr.lower()
            assert RED not in done.stderr
