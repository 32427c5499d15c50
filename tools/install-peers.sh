#!/bin/sh
# Installs the optional dependency group "bench" into .cache/peers, at the versions in bench/constraints.txt.
set -eu
cd "$(dirname "$0")/.."

peers=.cache/peers
group=$(.venv/bin/python -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["bench"], sep="\n")')
wanted=$(echo "$group" | cat - bench/constraints.txt | cksum)
[ "$(cat "$peers/.installed" 2>/dev/null)" = "$wanted" ] && exit 0

echo "Installing the benchmarks' peers into $peers ..." >&2
.venv/bin/python -m venv "$peers"
echo "$group" >"$peers/requirements.txt"
"$peers/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
    --constraint bench/constraints.txt --requirement "$peers/requirements.txt"
echo "$wanted" >"$peers/.installed"
