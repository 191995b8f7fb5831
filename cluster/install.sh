#!/bin/sh
# Runs on every node: installs the checkout that `ray up` copied, with a pinned Ray.
#   install.sh [--worker] [PACKAGE ...]
# The head lists its versions, Ray copies that list to each worker, and a worker installs the same.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
env="$HOME/distprob-env"
versions="$HOME/distprob-versions.txt"

[ -x "$env/bin/python" ] || "$(command -v python3.11 || command -v python3)" -m venv "$env"
python="# $("$env/bin/python" --version)"
if [ "${1:-}" = --worker ]; then
    shift
    if [ "$python" != "$(head -1 "$versions")" ]; then
        echo "Ray needs one version of Python on all nodes. This one has ${python#\# }, and" \
            "the head $(head -1 "$versions" | cut -c3-). Install that, and delete $env." >&2
        exit 1
    fi
    "$env/bin/python" -m pip install --quiet --constraint "$versions" "$checkout" "$@"
else
    "$env/bin/python" -m pip install --quiet "ray[default]==2.61.0" "$checkout" "$@"
    { echo "$python"; "$env/bin/python" -m pip list --format freeze --exclude distprob; } > "$versions"
fi

# Ray's own commands expect `ray` on the PATH of the shell they open.
line='export PATH="$HOME/distprob-env/bin:$PATH"'
grep -qxF "$line" "$HOME/.bashrc" 2>/dev/null || echo "$line" >> "$HOME/.bashrc"

# Compile the kernels once now, rather than in every actor at the same time.
"$env/bin/distprob" study --trials 1 --workers 0 > /dev/null
