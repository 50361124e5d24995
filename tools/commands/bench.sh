#!/usr/bin/env bash
# Measures the kernel, the same law in NumPy, and the server. Arguments go to `safegap bench`.
source tools/common.sh

install_missing python3 python3-numpy
build safegap safegap-server safegap-kernel-benchmark
build/bin/safegap-kernel-benchmark
# Else NumPy would be timed faulting its temporaries in.
MALLOC_TRIM_THRESHOLD_=16777216 /usr/bin/python3 tests/benchmarks/numpy_law.py
build/bin/safegap bench "$@"
