#!/bin/sh
# Installs the project into .venv at the pinned versions; with the argument "dev", the test tools too.
# PYTHON chooses the interpreter of a new .venv.
set -eu
cd "$(dirname "$0")/.."

extra=${1:-}
wanted=$(cat pyproject.toml constraints.txt | cksum)
for stamp in .venv/.installed-dev ".venv/.installed-$extra"; do
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && exit 0
done

is_supported() { "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; }
# Some pinned versions have no wheels for a later Python, and would take long to build, or fail to.
has_pins() { "$1" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null; }

find_python() {
    for suits in has_pins is_supported; do
        for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
            if "$suits" "$candidate"; then
                echo "$candidate"
                return
            fi
        done
    done
    echo "indextick needs Python 3.11 or later. Install it, or name it: make PYTHON=/path/to/python3" >&2
    return 1
}

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    python=$(find_python)
    if ! "$python" -c 'import ensurepip' 2>/dev/null; then
        tools/install-system.sh python3-venv
    fi
    "$python" -m venv .venv
fi

pins=
if has_pins .venv/bin/python; then
    pins=--constraint=constraints.txt
fi
echo "Installing Python packages into .venv ..." >&2
# Compiling every module up front would take longer than the rest of the installation.
.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
    $pins --editable ".${extra:+[$extra]}"
# The tests start many processes, and some machines forbid Python to keep what it compiles.
[ -z "$extra" ] || .venv/bin/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib || true
echo "$wanted" >".venv/.installed-$extra"
