PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow test-long test-cluster test-install test-lowest lint bench

demo: $(VENV)/.core
	$(BIN)/distprob estimate examples/fir.csv --target y --inputs u --nb 2 --nk 0 --bound 0.5 --seed 1

test: $(VENV)/.test
	$(BIN)/pytest -n 2 -m "not slow and not long" -q

test-slow: $(VENV)/.test
	$(BIN)/pytest -n 3 -m slow --dist loadfile --durations=12

test-long: $(VENV)/.test
	$(BIN)/pytest -n 2 -m long -q

# Needs root, and Debian's openssh-server, rsync and iproute2.
test-cluster: $(VENV)/.test
	bash tests/cluster/sealed.sh $(BIN)/python pytest tests/cluster/test_ray_up.py

# These two build clean environments, so they need the package index.
test-install:
	bash tests/install.sh $(PYTHON)

test-lowest:
	bash tests/lowest.sh $(PYTHON)

lint: $(VENV)/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
