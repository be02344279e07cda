#!/usr/bin/env bash
# Makes the image that stands in for both python:slim and eclipse-mosquitto in the tests, so that
# they need no image registry, and prints its name. It is this system with Python, Mosquitto and
# faketime, and with the wheels that deploy/Dockerfile installs, so that a build needs no network.
# Needs root, mmdebstrap, and apt and pip as this machine has them set up.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=${PYTHON:-python3}

requirements=$("$python" -c '
import tomllib
with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)
print(*project["build-system"]["requires"], *project["project"]["dependencies"], sep="\n")')
packages=python3-venv,mosquitto,libfaketime
suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
debian=cochannel-test-debian:$suite-$(cksum <<<"$packages" | cut -d' ' -f1)
base=cochannel-test-base:$(cksum <<<"$debian $requirements" | cut -d' ' -f1)

exec 9<tests/deploy/base_image.sh && flock 9 # A second caller waits, and then finds the image.
has() { docker image inspect "$1" >/dev/null 2>&1; }
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT

if ! has "$debian"; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" "Component: main" | sed -n 1p)
    : "${mirror:?apt knows no mirror for $suite; run apt-get update}"
    # Where apt reads a list of mirrors, as on GitHub's runners, mmdebstrap uses its own default.
    [[ $mirror != mirror* ]] || mirror=
    components=main
    ! grep -qx ID=ubuntu /etc/os-release || components=main,universe
    mmdebstrap --variant=essential --components="$components" --include="$packages" \
        --dpkgopt='path-exclude=/usr/share/'{doc,man,locale}'/*' \
        "$suite" "$work/root.tar" ${mirror:+"$mirror"} >&2
    docker import --change 'ENV PATH=/usr/sbin:/usr/bin' "$work/root.tar" "$debian" >&2
fi

if ! has "$base"; then
    version=$(docker run --rm --network none "$debian" python3 -V | cut -d' ' -f2)
    "$python" -m pip download --quiet --only-binary :all: --python-version "$version" \
        --dest "$work/image/wheels" --requirement <(echo "$requirements") >&2
    printf 'FROM %s\nCOPY wheels /wheels\nENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels\n' "$debian" \
        >"$work/image/Dockerfile"
    docker build --quiet --network none --tag "$base" "$work/image" >&2
fi
echo "$base"
