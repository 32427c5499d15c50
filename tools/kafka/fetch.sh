#!/bin/sh
# Prints the folder that holds the Kafka broker's jars, after fetching them with Maven if need be.
set -eu
pom="$(cd "$(dirname "$0")" && pwd)/pom.xml"
cache="${XDG_CACHE_HOME:-$HOME/.cache}/indextick"
jars="$cache/kafka-$(cksum <"$pom" | cut -d ' ' -f 1)"

if [ ! -d "$jars" ]; then
    if ! command -v mvn >/dev/null; then
        echo "Fetching the Kafka broker needs Maven. Run 'make test', or install the package maven." >&2
        exit 1
    fi
    echo "Fetching the Kafka broker into $jars ..." >&2
    mkdir -p "$cache"
    # A folder under the final name is always complete.
    partial=$(mktemp -d "$cache/partial.XXXXXX")
    trap 'rm -rf "$partial"' EXIT
    mvn --quiet --batch-mode --file "$pom" dependency:copy-dependencies \
        -DincludeScope=runtime -DoutputDirectory="$partial" >&2
    [ -d "$jars" ] || mv "$partial" "$jars"
fi
echo "$jars"
