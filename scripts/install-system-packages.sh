#!/bin/sh
# Install what pip cannot: openEMS with its Python bindings, and Python's venv module.
set -eu
python=${1:-python3}

has_openems() {
  for candidate in ${BEAMWRIGHT_OPENEMS_PYTHON:+"$BEAMWRIGHT_OPENEMS_PYTHON"} "$python" /usr/bin/python3; do
    "$candidate" -c 'import CSXCAD, openEMS' 2>/dev/null && return 0
  done
  return 1
}

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
  echo "Beamwright needs Python 3.11 or later. Name one: make PYTHON=python3.11" >&2
  exit 2
fi

missing=
has_openems || missing="openems python3-openems"
"$python" -c 'import ensurepip' 2>/dev/null || missing="$missing python3-venv"
[ -n "$missing" ] || exit 0

sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
if ! command -v apt-get >/dev/null || ! command -v "${sudo:-sh}" >/dev/null; then
  cat >&2 <<EOF
These are missing, and cannot be installed from here: $missing
On Debian or Ubuntu, run as root: apt-get install $missing
Elsewhere, install openEMS with its Python interface (see docs.openems.de) and set
BEAMWRIGHT_OPENEMS_PYTHON to the Python that imports it.
EOF
  exit 4
fi

echo "Installing $missing"
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
