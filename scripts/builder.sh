#!/usr/bin/env bash
# Prints the program that can build the image from this clone, or stops with the cause.
# It is BUILDER if that is set, and otherwise the first of docker, podman and buildah that works.
set -euo pipefail
cd -P "$(dirname "$0")/.."

# Prints nothing for a builder that will do.
problem_with() {
  local path answer home
  if ! path=$(command -v "$1"); then
    echo "is not on the PATH"
  elif ! answer=$("$path" info 2>&1 >/dev/null); then
    echo "does not work: ${answer:-\`$1 info\` failed}"
  elif [[ $path == */snap/bin/* ]]; then
    home=$(cd -P ~ && pwd)
    [[ $PWD == "$home"/[!.]* ]] || echo "is a snap, which cannot read $PWD: move the clone to a folder in $home that is not hidden"
  fi
}

builders=(docker podman buildah)
[[ -z ${BUILDER:-} ]] || builders=("$BUILDER")
causes=
for builder in "${builders[@]}"; do
  problem=$(problem_with "$builder")
  if [[ -z $problem ]]; then
    echo "$builder"
    exit
  fi
  causes+=$'\n'"  $builder $problem"
done
echo "error: building the image needs docker, podman or buildah, but:$causes" >&2
exit 2
