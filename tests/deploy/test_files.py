"""The Compose file and the manifests: valid by their schemas, and in step with what they run."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml
from deploy.files import (DEPLOY, compose_services, container, environment, manifest, manifests,
                          read_yaml)
from deploy.proxy import check_config
from end_to_end.calls import answer, configure, state
from support.server import BIN_DIR, SOURCE_DIR, Server, pb

DOCKERFILE = (SOURCE_DIR / "Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(re.findall(r"(SAFEGAP_\w+)=(\S+)", DOCKERFILE.split("\nENV ")[1]))
IMAGE_PORTS = {"grpc": int(IMAGE_ENVIRONMENT["SAFEGAP_LISTEN"].split(":")[1]),
               "metrics": int(IMAGE_ENVIRONMENT["SAFEGAP_METRICS_LISTEN"].split(":")[1])}


def validate(objects):
    return subprocess.run(["node", SOURCE_DIR / "tools" / "manifests" / "validate.cjs"],
                          input=yaml.safe_dump_all(objects), capture_output=True, text=True)


def mounts(service):
    """Maps each mounted path of the container to its source."""
    # Compose 1 prints SOURCE:TARGET:MODE, and Compose 2 a mapping.
    pairs = [volume.split(":")[:2] if isinstance(volume, str)
             else (volume["source"], volume["target"])
             for volume in compose_services()[service]["volumes"]]
    return {target: source for source, target in pairs}


def pod_labels(name, number):
    """The labels of one pod of a StatefulSet."""
    return {**manifest("StatefulSet", name)["spec"]["template"]["metadata"]["labels"],
            "statefulset.kubernetes.io/pod-name": f"{name}-{number}"}


def test_compose_publishes_on_loopback_only_and_holds_no_password():
    ports = [port for service in read_yaml("compose.yaml")["services"].values()
             for port in service.get("ports", [])]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)
    grafana = compose_services()["grafana"]["environment"]
    assert grafana["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"
    assert not [name for name in grafana if "PASSWORD" in name]


def test_the_services_of_compose_find_each_other_and_their_files():
    assert mounts("server") == {IMAGE_ENVIRONMENT["SAFEGAP_STATE_DIR"]: "state"}
    prometheus = read_yaml(Path(mounts("prometheus")["/etc/prometheus"], "prometheus.yml"))
    assert prometheus["scrape_configs"][0]["static_configs"] == [
        {"targets": [f"server:{IMAGE_PORTS['metrics']}"]}]
    for name in ("demo-guarded", "demo-cbf"):
        assert f"--server=server:{IMAGE_PORTS['grpc']}" in compose_services()[name]["entrypoint"]

    def provisioned(kind):
        (path,) = Path(mounts("grafana")[f"/etc/grafana/provisioning/{kind}"]).iterdir()
        return read_yaml(path)

    (source,) = provisioned("datasources")["datasources"]
    assert source["url"] == "http://prometheus:9090"
    assert source["jsonData"]["timeInterval"] == prometheus["global"]["scrape_interval"]
    (provider,) = provisioned("dashboards")["providers"]
    folder = provider["options"]["path"]
    home = compose_services()["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert (mounts("grafana")[folder] / Path(home).relative_to(folder)).is_file()


def test_the_manifests_meet_the_schemas_of_the_kubernetes_api():
    result = validate(manifests())
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count(": valid") == len(manifests())


@pytest.mark.parametrize("change, complaint", [({"replicas": "two"}, "must be integer"),
                                               ({"replica": 2}, "/spec/replica is not a known")])
def test_the_validator_refuses_a_wrong_type_and_a_misspelt_field(change, complaint):
    broken = manifest("StatefulSet", "safegap-proxy")
    broken["spec"].update(change)
    result = validate([broken])
    assert result.returncode == 1 and complaint in result.stdout


def test_every_selector_and_named_port_finds_its_pods():
    sets = [one["metadata"]["name"] for one in manifests() if one["kind"] == "StatefulSet"]
    for one in manifests():
        spec = one["spec"]
        if one["kind"] == "HorizontalPodAutoscaler":
            assert manifest(spec["scaleTargetRef"]["kind"], spec["scaleTargetRef"]["name"])
            continue
        selector = spec.get("selector") or spec["podSelector"]
        labels = selector.get("matchLabels", selector)
        (selected,) = {name for name in sets for number in range(2)
                       if labels.items() <= pod_labels(name, number).items()}
        names = {port["name"] for port in container("StatefulSet", selected)["ports"]}
        assert {port["targetPort"] for port in spec.get("ports", [])} <= names
        if one["kind"] == "NetworkPolicy":
            assert {port["port"] for rule in spec["ingress"] for port in rule["ports"]} == names
        if one["kind"] == "StatefulSet":
            assert manifest("Service", spec["serviceName"])["spec"]["clusterIP"] == "None"


def test_the_proxy_has_its_config_and_lists_every_replica_that_may_exist():
    pod = manifest("StatefulSet", "safegap-proxy")["spec"]["template"]["spec"]
    (generated,) = read_yaml("kustomization.yaml")["configMapGenerator"]
    assert pod["volumes"][0]["configMap"]["name"] == generated["name"]
    config = (DEPLOY / generated["files"][0]).read_text()
    variables = environment(container("StatefulSet", "safegap-proxy"))
    assert all(re.search(rf"\$\{{?{name}\b", config) for name in variables if "SAFEGAP_" in name)
    service = manifest("StatefulSet", "safegap-server")["spec"]["serviceName"]
    most = manifest("HorizontalPodAutoscaler", "safegap-server")["spec"]["maxReplicas"]
    assert [variables[f"SAFEGAP_REPLICA_{i}"] for i in range(most)] == [
        f"safegap-server-{i}.{service}.test.svc.cluster.local:{IMAGE_PORTS['grpc']}"
        for i in range(most)]


@pytest.mark.parametrize("number", range(2))
def test_each_proxy_has_a_lasting_address_that_only_its_peer_may_call(number):
    name = f"safegap-proxy-{number}"
    assert manifest("StatefulSet", "safegap-proxy")["spec"]["replicas"] == 2
    declared = container("StatefulSet", "safegap-proxy")
    variables = environment(declared, name)
    service = manifest("Service", name)["spec"]
    assert service["selector"] == pod_labels("safegap-proxy", number)
    assert "clusterIP" not in service and service["publishNotReadyAddresses"]
    (port,) = service["ports"]
    assert variables[f"SAFEGAP_PROXY_PEER_{number}"] == (
        f"{name}.test.svc.cluster.local:{port['port']}")
    listening = int(variables["SAFEGAP_PROXY_PEER_LISTEN"].split(":")[1])
    assert {"name": port["targetPort"], "containerPort": listening} in declared["ports"]
    policy = manifest("NetworkPolicy", "safegap-proxy")["spec"]
    (rule,) = [rule for rule in policy["ingress"] if {"port": port["targetPort"]} in rule["ports"]]
    assert rule["from"] == [{"podSelector": policy["podSelector"]}]
    # Outside a cluster, the peers' names do not resolve.
    result = check_config(variables | {f"SAFEGAP_PROXY_PEER_{i}": "127.0.0.1:1" for i in range(2)})
    assert result.returncode == 0, result.stderr


def test_a_replica_has_room_and_time_to_come_back_with_its_fleets_unless_it_is_scaled_away():
    servers = manifest("StatefulSet", "safegap-server")["spec"]
    declared = container("StatefulSet", "safegap-server")
    (claim,) = servers["volumeClaimTemplates"]
    assert claim["metadata"]["name"] == declared["volumeMounts"][0]["name"]
    assert servers["persistentVolumeClaimRetentionPolicy"] == {"whenScaled": "Delete",
                                                               "whenDeleted": "Retain"}

    def size(quantity):
        return int(quantity.removesuffix("Gi")) << 30

    state_bytes, journal_bytes = (int(environment(declared)[f"SAFEGAP_{name}_BYTES"])
                                  for name in ("MAX_STATE", "JOURNAL"))
    assert 4 * state_bytes <= size(declared["resources"]["limits"]["memory"])
    assert 4 * (state_bytes + journal_bytes) <= size(
        claim["spec"]["resources"]["requests"]["storage"])
    start = declared["startupProbe"]
    restart_s = (servers["template"]["spec"]["terminationGracePeriodSeconds"]
                 + start["periodSeconds"] * start["failureThreshold"])
    proxy = environment(container("StatefulSet", "safegap-proxy"))
    assert int(proxy["SAFEGAP_PROXY_PATIENCE_S"]) > restart_s


@pytest.mark.parametrize("deployment", ["compose", "kubernetes"])
def test_a_server_that_is_killed_comes_back_with_its_fleets(deployment, tmp_path):
    variables = (compose_services()["server"]["environment"] if deployment == "compose"
                 else environment(container("StatefulSet", "safegap-server")))
    variables = variables | {"SAFEGAP_STATE_DIR": str(tmp_path)}
    (tmp_path / "lost+found").mkdir(mode=0)  # as on a new volume
    with Server(env=variables) as server:
        configure(server, max_brake_mps2=2)
        answer(server, state(time_s=7))
        server.kill()
    with Server(env=variables) as server:
        vehicle = server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id="a")).vehicle
        assert vehicle.config.max_brake_mps2 == 2 and vehicle.state.time_s == 7


def test_the_server_knows_and_accepts_the_variables_that_it_is_given(tmp_path):
    declared = container("StatefulSet", "safegap-server")
    assert {port["name"]: port["containerPort"] for port in declared["ports"]} == IMAGE_PORTS
    assert declared["volumeMounts"][0]["mountPath"] == IMAGE_ENVIRONMENT["SAFEGAP_STATE_DIR"]
    usage = subprocess.check_output([BIN_DIR / "safegap-server", "--help"], text=True)
    assert {*IMAGE_ENVIRONMENT, *environment(declared)} <= set(re.findall(r"SAFEGAP_\w+", usage))
    with Server(env=environment(declared) | {"SAFEGAP_STATE_DIR": str(tmp_path)}) as server:
        assert server.log.startswith("{")


def test_the_manifests_name_the_image_of_this_release():
    version = subprocess.check_output([BIN_DIR / "safegap-server", "--version"], text=True)
    (image,) = read_yaml("kustomization.yaml")["images"]
    assert image["name"] == container("StatefulSet", "safegap-server")["image"]
    assert image["newTag"] == version.split()[-1]
