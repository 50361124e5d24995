"""Reads what deploy/ declares."""

import functools
import os
import subprocess

import yaml
from support.server import SOURCE_DIR

DEPLOY = SOURCE_DIR / "deploy"


def read_yaml(path):
    return yaml.safe_load((DEPLOY / path).read_text())


def compose_environment(**variables):
    """This process's environment, with no setting for Compose or safegap but those given."""
    return {name: value for name, value in os.environ.items()
            if not name.startswith(("COMPOSE_", "SAFEGAP_"))} | variables


@functools.cache
def compose_config(**variables):
    """The Compose file, as Compose itself validates and resolves it."""
    resolved = subprocess.run(["docker-compose", "-f", DEPLOY / "compose.yaml", "config"],
                              env=compose_environment(**variables), stdout=subprocess.PIPE,
                              check=True)
    return yaml.safe_load(resolved.stdout)


def compose_services():
    return compose_config()["services"]


def manifests():
    return [one for path in read_yaml("kustomization.yaml")["resources"]
            for one in yaml.safe_load_all((DEPLOY / path).read_text())]


def manifest(kind, name):
    (found,) = [one for one in manifests()
                if one["kind"] == kind and one["metadata"]["name"] == name]
    return found


def container(kind, name):
    (found,) = manifest(kind, name)["spec"]["template"]["spec"]["containers"]
    return found


def environment(of_container, pod_name="pod"):
    """Its variables, expanded as Kubernetes does in the namespace "test"."""
    fields = {"metadata.namespace": "test", "metadata.name": pod_name}
    values = {}
    for entry in of_container["env"]:
        value = (entry["value"] if "value" in entry
                 else fields[entry["valueFrom"]["fieldRef"]["fieldPath"]])
        for name, earlier in values.items():
            value = value.replace(f"$({name})", earlier)
        values[entry["name"]] = value
    return values
