#!/usr/bin/env bash
# Runs the SUMO bridge from this checkout, as in `./run sumo compare --delay-s 0.8`.
source tools/common.sh

install_packages test
build safegap-server
/usr/bin/python3 client/python/tools/stubs.py
PATH=$PWD/build/bin:$PATH PYTHONPATH=client/python exec /usr/bin/python3 -m safegap.sumo "$@"
