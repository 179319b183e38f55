#!/usr/bin/env bash
# Builds the operator's image.
#   IMAGE       the tag to give it (default queuescaler:VERSION, which the chart expects)
#   BASE_IMAGE  the image to build on (default in the Dockerfile)
#   BUILDER     docker, podman or buildah (default: the first that works)
#   PLATFORM    that of the cluster's nodes, such as linux/amd64 (default: the builder's own)
#   ARCHIVE     a file to save the image in as well, for a cluster to load
# Arguments go to the build command.
set -euo pipefail
cd "$(dirname "$0")/.."

image=${IMAGE:-queuescaler:$(sed -n 's/^appVersion: //p' charts/queuescaler/Chart.yaml)}
builder=$(scripts/builder.sh)

if [[ -z ${PLATFORM:-} && $(uname -m) =~ ^(arm64|aarch64)$ ]]; then
  echo "warning: an image built on this ARM machine runs only on ARM nodes: for others, set PLATFORM=linux/amd64" >&2
fi
"$builder" build --tag "$image" ${PLATFORM:+--platform "$PLATFORM"} ${BASE_IMAGE:+--build-arg "BASE_IMAGE=$BASE_IMAGE"} "$@" .

if [[ -n ${ARCHIVE:-} && $builder == *buildah ]]; then
  "$builder" push "$image" "docker-archive:$ARCHIVE:$image"
elif [[ -n ${ARCHIVE:-} ]]; then
  # Through a pipe, since Docker from snap has a /tmp of its own and may not write to a file that it is handed.
  "$builder" save "$image" | cat >"$ARCHIVE"
fi
