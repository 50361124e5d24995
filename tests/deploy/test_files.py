"""The Compose file and the manifests: valid by their schemas, and in step with what they run."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml
from deploy.files import (DEPLOY, compose_services, container, environment, manifest, manifests,
                          read_yaml)
from support.server import BIN_DIR, SOURCE_DIR, Server

DOCKERFILE = (SOURCE_DIR / "Dockerfile").read_text()
IMAGE_ENVIRONMENT = dict(re.findall(r"(SAFEGAP_\w+)=(\S+)", DOCKERFILE.split("\nENV ")[1]))
IMAGE_PORTS = {"grpc": int(IMAGE_ENVIRONMENT["SAFEGAP_LISTEN"].split(":")[1]),
               "metrics": int(IMAGE_ENVIRONMENT["SAFEGAP_METRICS_LISTEN"].split(":")[1])}


def validate(objects):
    return subprocess.run(["node", SOURCE_DIR / "tools" / "manifests" / "validate.cjs"],
                          input=yaml.safe_dump_all(objects), capture_output=True, text=True)


def mounts(service):
    """Maps each mounted path of the container to its source."""
    return {volume.split(":")[1]: volume.split(":")[0]
            for volume in compose_services()[service]["volumes"]}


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
    broken = manifest("Deployment", "safegap-proxy")
    broken["spec"].update(change)
    result = validate([broken])
    assert result.returncode == 1 and complaint in result.stdout


def test_every_selector_and_named_port_finds_its_pods():
    pods = [one["spec"]["template"] for one in manifests() if "template" in one["spec"]]
    for one in manifests():
        spec = one["spec"]
        if one["kind"] == "HorizontalPodAutoscaler":
            assert manifest(spec["scaleTargetRef"]["kind"], spec["scaleTargetRef"]["name"])
            continue
        selector = spec.get("selector") or spec["podSelector"]
        labels = selector.get("matchLabels", selector)
        (pod,) = [pod for pod in pods if labels.items() <= pod["metadata"]["labels"].items()]
        names = {port["name"] for port in pod["spec"]["containers"][0]["ports"]}
        assert {port["targetPort"] for port in spec.get("ports", [])} <= names


def test_the_proxy_has_its_config_and_lists_every_replica_that_may_exist():
    pod = manifest("Deployment", "safegap-proxy")["spec"]["template"]["spec"]
    (generated,) = read_yaml("kustomization.yaml")["configMapGenerator"]
    assert pod["volumes"][0]["configMap"]["name"] == generated["name"]
    config = (DEPLOY / generated["files"][0]).read_text()
    variables = environment(container("Deployment", "safegap-proxy"))
    assert all(re.search(rf"\$\{{?{name}\b", config) for name in variables if "SAFEGAP_" in name)
    service = manifest("StatefulSet", "safegap-server")["spec"]["serviceName"]
    most = manifest("HorizontalPodAutoscaler", "safegap-server")["spec"]["maxReplicas"]
    assert [variables[f"SAFEGAP_REPLICA_{i}"] for i in range(most)] == [
        f"safegap-server-{i}.{service}.test.svc.cluster.local:{IMAGE_PORTS['grpc']}"
        for i in range(most)]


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
