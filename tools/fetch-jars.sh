#!/bin/sh
# Prints the folder that holds the jars of tools/NAME/pom.xml, after fetching them with Maven if need be.
set -eu
name=${1:-}
pom="$(cd "$(dirname "$0")" && pwd)/$name/pom.xml"
if [ ! -f "$pom" ]; then
    echo "Usage: $0 kafka|kafka-streams|quickfixj" >&2
    exit 2
fi
cache="${XDG_CACHE_HOME:-$HOME/.cache}/indextick"
jars="$cache/$name-$(cksum <"$pom" | cut -d ' ' -f 1)"

if [ ! -d "$jars" ]; then
    if ! command -v mvn >/dev/null; then
        echo "Fetching the jars of $name needs Maven. Run 'make test', or install the package maven." >&2
        exit 1
    fi
    echo "Fetching the jars of $name into $jars ..." >&2
    mkdir -p "$cache"
    # A folder under the final name is always complete.
    partial=$(mktemp -d "$cache/partial.XXXXXX")
    trap 'rm -rf "$partial"' EXIT
    mvn --quiet --batch-mode --file "$pom" dependency:copy-dependencies \
        -DincludeScope=runtime -DoutputDirectory="$partial" >&2
    [ -d "$jars" ] || mv "$partial" "$jars"
fi
echo "$jars"
