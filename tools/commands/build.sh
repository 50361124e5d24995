#!/usr/bin/env bash
# Builds safegap-server and safegap into build/bin, or the targets given.
source tools/common.sh

(($# > 0)) || set -- safegap-server safegap
build "$@"
