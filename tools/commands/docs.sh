#!/usr/bin/env bash
# Rewrites the manual's table of config fields from the proto and the core.
source tools/common.sh

install_missing protobuf-compiler python3 python3-protobuf
/usr/bin/python3 tools/config_table.py
