# Every target makes the virtual environment that it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Many tests start Python. Where bytecode is turned off, as in many images, each would compile every library again.
BYTECODE := PYTHONDONTWRITEBYTECODE= PYTHONPYCACHEPREFIX='$(abspath $(VENV))/pycache'
PYTEST := $(BYTECODE) $(BIN)/pytest -n 2 --dist loadfile

.PHONY: install demo test test-slow test-real test-cluster test-node lint generate image kind minikube clean

install: $(VENV)/.has-report  ## the queuescaler command, in .venv/bin

demo: $(VENV)/.has-core  ## the real operator on a fake cluster
	$(BIN)/queuescaler demo

test: $(VENV)/.has-test  ## the tests that need only Python
	$(PYTEST)

test-slow: $(VENV)/.has-dev  ## long simulations, and tests that wait in real time
	$(PYTEST) -m 'slow and not real and not cluster'

test-real: $(VENV)/.has-dev  ## real brokers, Prometheus and a browser
	$(PYTEST) -m 'real and not cluster'

test-cluster: $(VENV)/.has-dev  ## a real Kubernetes control plane, installed with micromamba
	$(BYTECODE) $(BIN)/pytest -m cluster

test-node: $(VENV)/.has-dev  ## the image and the chart on a real kubelet, as root
	$(BYTECODE) $(BIN)/pytest -m node tests/node

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

generate: $(VENV)/.has-dev  ## the CRD, deploy/ and the field reference
	$(BIN)/python -m scripts.generate

image:  ## the container image, with docker, podman or buildah
	scripts/image.sh

kind minikube:  ## a local cluster with the operator, Redis, workers and load
	deploy/quickstart/up.sh $@

clean:
	rm -rf $(VENV) .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "QueueScaler needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.$(if $(filter-out core,$*),[$*])'
	@touch $@
