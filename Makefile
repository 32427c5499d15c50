# Every target does its own set-up. Pass options on with ARGS, as in: make quick ARGS="-k rights -x"
BIN := .venv/bin
# Service tests wait much of their time. Each job starts a broker of its own.
JOBS ?= 3
PYTEST := $(BIN)/pytest --numprocesses $(JOBS) --dist loadfile

.PHONY: help demo test quick faults lint format bench wheel runtime dev services

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-8s %s\n", $$1, $$2}' Makefile

demo: runtime ## Run the shipped indices on a simulated market (no Kafka, Redis or Java)
	$(BIN)/indextick demo $(ARGS)

test: dev services ## Run the tests, with a real Kafka, Redis, Prometheus and browser
	$(PYTEST) $(ARGS)

quick: dev ## Run the tests that need no service
	$(PYTEST) -q -m "not services and not faults" $(ARGS)

faults: dev services ## Run the tests that kill and freeze workers and services
	$(PYTEST) tests/faults -m "faults or not faults" $(ARGS)

lint: dev ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: dev ## Fix what ruff can fix
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: dev services ## Measure throughput and latency
	@tools/install-peers.sh
	$(BIN)/python -m bench $(ARGS)

wheel: runtime ## Build the wheel into dist/
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .

runtime:
	@tools/install-python.sh

dev:
	@tools/install-python.sh dev

services:
	@tools/install-system.sh
	@[ -n "$$INDEXTICK_TEST_KAFKA" ] || tools/fetch-jars.sh kafka >/dev/null
	@tools/fetch-jars.sh quickfixj >/dev/null
