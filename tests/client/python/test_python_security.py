import json
import subprocess

import pytest

import safegap
from support.server import Server

STATE = dict(time_s=0, speed_mps=20, gap_m=60, lead_speed_mps=18)
TOKEN = "a-token-for-the-depot"


def certify(folder, name):
    """A self-signed certificate and its key."""
    files = folder / f"{name}.crt", folder / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", f"/CN={name}", "-addext",
                    f"subjectAltName=DNS:{name}", "-out", files[0], "-keyout", files[1]],
                   check=True, capture_output=True)
    return files


def test_both_ends_of_tls_are_checked(tmp_path):
    (cert, key), own = certify(tmp_path, "server.test"), certify(tmp_path, "client.test")
    with Server("--tls-cert", cert, "--tls-key", key, "--tls-client-ca", own[0]) as server:
        with safegap.Client(server.address, tls=safegap.Tls(cert, *own, "server.test")) as client:
            assert client.filter("truck", **STATE).guaranteed
        for tls in (None, safegap.Tls(cert, server_name="server.test"),
                    safegap.Tls(cert, *own, "other.test"),
                    safegap.Tls(own[0], *own, "server.test")):
            with safegap.Client(server.address, tls=tls, recovery=None) as client:
                with pytest.raises((safegap.UnavailableError, safegap.AccessError)):
                    client.filter("truck", **STATE)


def test_a_token_opens_its_own_fleet_alone(tmp_path):
    tokens = tmp_path / "tokens.json"
    tokens.write_text(json.dumps({"tokens": [{"token": TOKEN, "fleet_ids": ["depot"]}]}))
    with Server("--token-file", tokens) as server:
        with safegap.Client(server.address, "depot", token=TOKEN) as client:
            assert client.filter("truck", **STATE).guaranteed
            assert client.import_fleet(client.export_fleet()).vehicle_count == 1
        for fleet, token, code in [("depot", None, "UNAUTHENTICATED"),
                                   ("depot", TOKEN + "x", "UNAUTHENTICATED"),
                                   ("other", TOKEN, "PERMISSION_DENIED")]:
            with safegap.Client(server.address, fleet, token=token) as client:
                with pytest.raises(safegap.AccessError) as caught:
                    client.filter("truck", **STATE)
                assert caught.value.code == code


def test_bad_credentials_are_named_but_not_shown(tmp_path):
    (tmp_path / "empty").touch()
    for field, options in [("token", dict(token=TOKEN + "\n")),
                           ("ca_file", dict(tls=safegap.Tls(tmp_path / "empty"))),
                           ("cert_file", dict(tls=safegap.Tls(key_file=tmp_path / "empty")))]:
        with pytest.raises(safegap.InvalidArgumentError) as caught:
            safegap.Client(**options)
        assert caught.value.field == field and TOKEN not in str(caught.value)
