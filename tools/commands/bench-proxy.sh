#!/usr/bin/env bash
# Measures large ticks through HAProxy, with the shipped HTTP/2 window and with its default.
source tools/common.sh

install_packages python test
build safegap-server
exec /usr/bin/python3 -B tests/benchmarks/large_ticks.py
