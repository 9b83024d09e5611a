#!/usr/bin/env bash
# Builds the image ringlab:local: from the public base where that can be pulled, else from a
# stand-in that debootstrap makes. It says which. The libraries are downloaded on the host.
#
#   PYTHON         a Python that has pip (python3)
#   RINGLAB_BASE   the base image to use, or "stand-in"
#   RINGLAB_IMAGE  the name to give the result (ringlab:local)
set -euo pipefail
cd "$(dirname "$0")/.."

public=$(sed -n 's/^ARG BASE=//p' docker/Dockerfile)
stand_in=ringlab-base:stand-in
suite=bookworm # its Python is 3.11, as in the public base
image=${RINGLAB_IMAGE:-ringlab:local}

scratch=$(mktemp -d)
trap 'find "$scratch" -xdev -delete' EXIT # -xdev, in case debootstrap leaves a mount

lacks() {
  echo "docker/build.sh: $*" >&2
  exit 3
}

id_of() { docker image inspect --format '{{.Id}}' "$1" 2>/dev/null; }

quietly() {
  "$@" >"$scratch/log" 2>&1 || {
    tail -n 30 "$scratch/log" >&2
    return 1
  }
}

choose_base() {
  if [[ -n ${RINGLAB_BASE:-} ]]; then
    [[ $RINGLAB_BASE == stand-in ]] && echo "$stand_in" || echo "$RINGLAB_BASE"
  elif id_of "$public" >/dev/null; then
    echo "$public"
  elif ! id_of "$stand_in" >/dev/null && docker pull --quiet "$public" >/dev/null 2>&1; then
    echo "$public"
  else
    echo "$stand_in"
  fi
}

make_stand_in() {
  command -v debootstrap >/dev/null && [[ $EUID == 0 ]] ||
    lacks "$public cannot be pulled. To make a stand-in, install debootstrap and run this as root"
  echo "Making a stand-in for $public with debootstrap"
  local root=$scratch/root mirror
  # The host's own mirror. A host that is not Debian leaves the choice to debootstrap.
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null | sed -n 1p) || true
  mkdir -p "$root/etc/dpkg/dpkg.cfg.d"
  echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/no-sync"
  quietly debootstrap --variant=minbase --include=python3,python3-pip,mosquitto,mosquitto-clients \
    "$suite" "$root" ${mirror:+"$mirror"}
  rm -rf "$root"/usr/share/{info,locale,man} "$root"/var/{cache/apt,lib/apt/lists}/*
  find "$root/usr/share/doc" -type f ! -name copyright -delete
  tar -C "$root" --one-file-system -c . | docker import - "$stand_in" >/dev/null
}

make_wheels() {
  echo "Downloading the libraries"
  local machine platforms=()
  machine=$(docker info --format '{{.Architecture}}')
  for glibc in 2014 _2_{17..36}; do platforms+=(--platform "manylinux${glibc}_$machine"); done
  quietly "${PYTHON:-python3}" -m pip download --dest "$scratch/context/wheels" \
    --only-binary :all: --python-version 3.11 "${platforms[@]}" \
    -c constraints.txt -r docker/requirements.txt
  printf 'FROM %s\nCOPY wheels /wheels\n' "$base" >"$scratch/context/Dockerfile"
  quietly docker build --tag "$wheels" "$scratch/context"
}

command -v docker >/dev/null || lacks "Docker is not installed"
quietly docker version || lacks "Docker does not answer. Start it, or join the group docker"

base=$(choose_base)
if ! id_of "$base" >/dev/null; then
  if [[ $base == "$stand_in" ]]; then make_stand_in; else quietly docker pull "$base"; fi
fi

wheels=ringlab-wheels:$({ id_of "$base" && cat constraints.txt docker/requirements.txt; } | cksum | cut -d' ' -f1)
id_of "$wheels" >/dev/null || make_wheels

former=$(id_of "$image") || true
quietly docker build --file docker/Dockerfile --tag "$image" \
  --build-arg "BASE=$base" --build-arg "WHEELS=$wheels" .
if [[ -n $former && $(docker image inspect --format '{{len .RepoTags}}' "$former" 2>/dev/null) == 0 ]]; then
  docker image rm "$former" >/dev/null 2>&1 || true # a container may still use it
fi

[[ $base == "$stand_in" ]] && origin="the stand-in base" || origin="the base"
echo "Built $image from $origin $base"
