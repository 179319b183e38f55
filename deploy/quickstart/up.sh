#!/usr/bin/env bash
# Starts a local cluster named queuescaler with the operator, Redis, example workers, a load and a scaler.
# It can be run again, and touches no other cluster.
set -euo pipefail
cd "$(dirname "$0")/../.."

tool=${1:-}
if [[ $tool != kind && $tool != minikube ]]; then
  echo "usage: $0 kind|minikube" >&2
  exit 2
fi
for program in "$tool" helm kubectl; do
  command -v "$program" >/dev/null || { echo "error: $program is not on the PATH: install it" >&2; exit 2; }
done
builder=$(scripts/builder.sh)

if [[ $tool == kind ]]; then
  context=kind-queuescaler
  remove="kind delete cluster --name queuescaler"
  # kind prefers any docker that is installed, even one whose engine is not running.
  if [[ $builder == *podman && -z ${KIND_EXPERIMENTAL_PROVIDER:-} ]]; then
    export KIND_EXPERIMENTAL_PROVIDER=podman
    remove="KIND_EXPERIMENTAL_PROVIDER=podman $remove"
  fi
  kind get clusters | grep -x queuescaler >/dev/null || kind create cluster --name queuescaler --wait 5m
  load=(kind load image-archive --name queuescaler)
else
  context=queuescaler
  remove="minikube delete --profile queuescaler"
  minikube start --profile queuescaler
  load=(minikube image load --profile queuescaler)
fi

# Not in /tmp: the archive is handed to the engine, and Docker from snap is refused the files there.
scratch=$(mktemp -d "$PWD/.quickstart.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
# The builder's default may be another platform, as where DOCKER_DEFAULT_PLATFORM is set on an ARM laptop.
architecture=$(kubectl --context "$context" get nodes --output 'jsonpath={.items[0].status.nodeInfo.architecture}')
BUILDER=$builder PLATFORM=linux/$architecture IMAGE=localhost/queuescaler:quickstart ARCHIVE=$scratch/image.tar scripts/image.sh
"${load[@]}" "$scratch/image.tar"

# The tag never changes, so the annotation is what restarts the operator on a new build.
helm upgrade --install queuescaler charts/queuescaler --kube-context "$context" \
  --namespace queuescaler --create-namespace --wait --timeout 5m \
  --set image.repository=localhost/queuescaler,image.tag=quickstart,image.pullPolicy=Never \
  --set-string "podAnnotations.built=$(date +%s)"
kubectl --context "$context" apply -k deploy/quickstart

cat <<END

Jobs come for two minutes in every five. To see the workers follow them, and why:
  kubectl --context $context -n queuescaler-demo get qs --watch
  kubectl --context $context -n queuescaler-demo describe qs thumbnails
To remove everything:
  $remove
END
