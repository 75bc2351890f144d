# Needs only Python 3.11 or newer. Each target sets up what it needs in .venv.

NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for each in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$each $(NEW_ENOUGH) 2>/dev/null && echo $$each && break; done)

VENV := .venv
BIN := $(VENV)/bin
PEER := build/bench
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: help demo test lint generate bench chaos
.NOTPARALLEL:

help:
	@echo 'make demo      start the whole system with a simulated fleet (options: ARGS="--port 9000")'
	@echo 'make test      lint, then run every test'
	@echo 'make lint      check style, types and import boundaries'
	@echo 'make generate  rewrite the generated files'
	@echo 'make bench     measure the whole stack beside Node-RED, in about 15 minutes (options: ARGS="--short")'
	@echo 'make chaos     inject 1,000 faults into real processes, in about 10 minutes (options: ARGS="--seed 2")'

demo: $(VENV)/.has-product
	@exec $(BIN)/locowatch demo $(ARGS)

test: lint
	$(BIN)/pytest -n 2 $(ARGS)

lint: $(VENV)/.has-tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

generate: $(VENV)/.has-tools
	$(BIN)/python -m locowatch.generate

chaos: $(VENV)/.has-tools
	$(BIN)/python -m tests.chaos $(ARGS)

bench: $(VENV)/.has-tools $(PEER)/node_modules/node-red-contrib-influxdb
	$(BIN)/python -m benchmarks.stack $(ARGS)

$(PEER)/node_modules/node-red-contrib-influxdb:
	@mkdir -p $(PEER)
	npm install --prefix $(PEER) --no-package-lock --no-audit --no-fund node-red@4 node-red-contrib-influxdb

$(VENV)/.has-product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing Locowatch into $(VENV); the first time takes a minute or two.'
	@$(INSTALL) -e .
	@touch $@

$(VENV)/.has-tools: pyproject.toml constraints.txt | $(BIN)/pip
	@echo 'Installing Locowatch and its test tools into $(VENV); the first time takes a few minutes.'
	@$(INSTALL) -e '.[mf4,grafana,postgres,dev]'
	@touch $@ $(VENV)/.has-product

# Debian ships ensurepip apart from Python. Without it, the system's pip can fill the environment.
$(BIN)/pip:
	@python='$(PYTHON)'; \
	if ! "$$python" $(NEW_ENOUGH) 2>/dev/null; then \
		echo "Locowatch needs Python 3.11 or newer; found: $$("$${python:-python3}" -V 2>/dev/null || echo none)." >&2; \
		echo 'Install one, or name it with PYTHON=/path/to/python.' >&2; exit 1; \
	elif "$$python" -c 'import ensurepip' 2>/dev/null; then \
		"$$python" -m venv $(VENV); \
	elif "$$python" -m pip --help 2>/dev/null | grep -q -e '--python '; then \
		"$$python" -m venv --without-pip $(VENV) && "$$python" -m pip --python $(BIN)/python install --quiet pip; \
	else \
		echo "$$python has neither ensurepip nor a recent pip. On Debian or Ubuntu: sudo apt-get install python3-venv" >&2; \
		exit 1; \
	fi
