#!/usr/bin/env bash
# Writes deploy/grafana/dashboards anew from deploy/grafana/src.
source tools/common.sh

install_node_packages deploy/grafana
node deploy/grafana/src/build.mjs deploy/grafana/dashboards
