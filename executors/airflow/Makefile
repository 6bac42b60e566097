# Each target installs what it needs into .tools at the repository's root. They
# need Go, Python 3.10 or later, and Postgres's server programs.

ROOT := $(abspath ../..)
TOOLS := $(ROOT)/.tools/airflow
BIN := $(TOOLS)/venv/bin
UV := $(TOOLS)/uv/bin/uv
PYTHON ?= python3

export PLENUM_BINARY := $(TOOLS)/plenum
export NATS_BINARY := $(TOOLS)/nats-server

.PHONY: test lint run bench plenum nats-server

test: lint plenum nats-server
	$(BIN)/pytest $(ARGS)

lint: $(TOOLS)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

run: $(TOOLS)/installed plenum
	cd tests && $(BIN)/python -m rig.show

bench: $(TOOLS)/installed plenum
	cd tests && $(BIN)/python -m rig.bench $(ARGS)

plenum:
	cd $(ROOT) && go build -o $(PLENUM_BINARY) ./cmd/plenum

nats-server:
	cd $(ROOT) && go build -o $(NATS_BINARY) github.com/nats-io/nats-server/v2

$(TOOLS)/installed: pyproject.toml | $(UV)
	$(UV) venv --quiet --allow-existing --python $(TOOLS)/uv/bin/python $(TOOLS)/venv
	$(UV) pip install --quiet --compile-bytecode --python $(BIN)/python --editable . --group test --group lint
	touch $@

$(UV):
	$(PYTHON) -m venv $(TOOLS)/uv
	$(TOOLS)/uv/bin/pip install --quiet --disable-pip-version-check uv==0.13.15
