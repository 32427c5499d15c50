#!/bin/sh
# Installs the Debian packages given, or else those that the tests need and this machine lacks.
# Where it cannot install them, it names them and fails: service tests are never skipped.
set -eu

has() {
    for program in "$@"; do
        command -v "$program" >/dev/null 2>&1 && return 0
    done
    return 1
}

has_java_17() {
    major=$(java -version 2>&1 | sed -n 's/.* version "\([0-9]*\).*/\1/p')
    [ "${major:-0}" -ge 17 ]
}

missing_packages() {
    has_java_17 || echo default-jre-headless
    has mvn || echo maven
    has redis-server || echo redis-server
    has openssl || echo openssl
    has chromium chromium-browser google-chrome || echo chromium
    { has prometheus && has promtool; } || echo prometheus
    has prometheus-alertmanager alertmanager || echo prometheus-alertmanager
    has docker-compose || docker compose version >/dev/null 2>&1 || echo docker-compose
}

give_up() {
    echo "Missing system packages (by their Debian names):" $packages >&2
    echo "$1 Install them and run this again. Kafka needs Java 17 or later." >&2
    exit 1
}

packages=${*:-$(missing_packages)}
[ -n "$packages" ] || exit 0

has apt-get || give_up "This machine has no apt-get."
as_root=""
if [ "$(id -u)" -ne 0 ]; then
    # sudo may ask for a password only where someone can type it.
    if [ -t 0 ]; then as_root="sudo"; else as_root="sudo -n"; fi
    echo "Using sudo to install:" $packages >&2
    $as_root true 2>/dev/null || give_up "Installing them needs root."
fi

echo "Installing system packages:" $packages >&2
$as_root apt-get update -qq || echo "apt-get update failed; trying the package lists at hand." >&2
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $packages >/dev/null ||
    give_up "apt-get could not install them."

if [ $# -eq 0 ]; then
    packages=$(missing_packages)
    [ -z "$packages" ] || give_up "apt-get did not provide a usable version."
fi
