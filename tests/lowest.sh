#!/bin/bash
# Runs the tests with every direct dependency at its lower bound: lowest.sh PYTHON [TESTS]
set -euo pipefail
unset PYTHONDONTWRITEBYTECODE
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$1" -m venv "$work"
"$work/bin/pip" install --quiet uv
"$work/bin/uv" pip install --quiet --system-certs --python "$work/bin/python" \
    --resolution lowest-direct --editable '.[test]'
NUMBA_CACHE_DIR="$work/kernels" "$work/bin/pytest" -n 3 --dist loadfile -q "${@:2}"
