#!/bin/bash
# Installs a wheel, the git repository and the folder, each into a clean environment, and uses
# them from outside the checkout, with Ray workers: install.sh PYTHON
set -euo pipefail
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# uv only makes this quick: it links the dependencies from its cache. pip installs distprob.
"$1" -m venv "$work/tools"
"$work/tools/bin/pip" install --quiet uv
"$work/tools/bin/pip" wheel --quiet --no-deps --wheel-dir "$work" .
"$1" -m zipfile --list "$work"/*.whl | grep distprob/py.typed > /dev/null

for source in wheel git folder; do
    "$1" -m venv "$work/$source"
    "$work/tools/bin/uv" pip install --quiet --system-certs --python "$work/$source/bin/python" -r pyproject.toml
    (
        # shellcheck disable=SC1090
        . "$work/$source/bin/activate"
        export PIP_QUIET=1 NUMBA_CACHE_DIR="$work/kernels"
        case $source in
            wheel) pip install "$work"/*.whl ;;
            git) pip install "git+file://$root" ;;
            folder) pip install . ;;
        esac
        cd "$work"
        workers=$([ $source = folder ] && echo 0 || echo 2)
        distprob estimate "$root/examples/fir.csv" --target y --inputs u --nb 2 --nk 0 --bound 0.5 \
            --seed 1 --workers "$workers" --json > "$source.json"
        grep -q "\"workers\": $workers" "$source.json"
    )
done
cmp "$work/wheel.json" "$work/git.json"
echo "The wheel, the repository and the folder install and run."
