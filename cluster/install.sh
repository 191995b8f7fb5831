#!/bin/sh
# Runs on every node: installs the checkout that `ray up` copied, with a pinned Ray.
# Arguments are further packages, such as a cloud's client library.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
env="$HOME/distprob-env"

[ -x "$env/bin/python" ] || "$(command -v python3.11 || command -v python3)" -m venv "$env"
"$env/bin/python" -m pip install --quiet "ray[default]==2.61.0" "$checkout" "$@"

# Ray's own commands expect `ray` on the PATH of the shell they open.
line='export PATH="$HOME/distprob-env/bin:$PATH"'
grep -qxF "$line" "$HOME/.bashrc" 2>/dev/null || echo "$line" >> "$HOME/.bashrc"

# Compile the kernels once now, rather than in every actor at the same time.
"$env/bin/distprob" study --trials 1 --workers 0 > /dev/null
