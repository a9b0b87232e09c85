#!/bin/sh
# Install the programs that the tests start themselves, or say how to. No service is left running.
set -eu

has() { command -v "$1" >/dev/null; }

# Debian has no MinIO.
minio="micromamba create --yes --quiet --prefix ./.programs --channel conda-forge minio-server"
if ! has minio && [ ! -x .programs/bin/minio ]; then
    if has micromamba; then
        echo "Installing MinIO into .programs"
        $minio >/dev/null
    else
        echo "The stack needs MinIO, and its tests will be skipped. Put minio on the PATH, or: $minio" >&2
    fi
fi

missing=
has chromium || has chromium-browser || has google-chrome || missing="$missing chromium"
{ has prometheus && has promtool; } || missing="$missing prometheus"
has initdb || ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || missing="$missing postgresql"
has victoria-metrics || missing="$missing victoria-metrics"
has pgbouncer || [ -x /usr/sbin/pgbouncer ] || missing="$missing pgbouncer"
has prometheus-alertmanager || has alertmanager || missing="$missing prometheus-alertmanager"
[ -n "$missing" ] || exit 0

if [ "$(id -u)" != 0 ] || ! has apt-get; then
    echo "Some tests will be skipped. To run them: sudo apt-get install$missing" >&2
    exit 0
fi

echo "Installing for the tests:$missing"
# Debian starts a package's service unless this script forbids it. The machine's own is put back.
policy=/usr/sbin/policy-rc.d
kept=$policy.before-scancp
if [ -e $policy ] || [ -L $policy ]; then mv $policy $kept; fi
trap 'rm -f $policy; if [ -e $kept ] || [ -L $kept ]; then mv $kept $policy; fi' EXIT
trap 'exit 1' HUP INT TERM
printf '#!/bin/sh\nexit 101\n' >$policy
chmod +x $policy

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing >/dev/null
# Nor may one start at the next boot.
for service in $missing; do
    if [ "$service" != chromium ] && has systemctl; then systemctl --quiet disable "$service" 2>/dev/null || true; fi
done
