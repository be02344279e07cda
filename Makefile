PYTHON ?= python3
BIN := .venv/bin

BASE ?= python:3.12-slim
TAG ?= latest
COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)
QUICK := tests/test_docs.py tests/units tests/measure tests/sensing tests/protocols/test_sequential.py \
    tests/protocols/test_repeatable.py tests/protocols/test_transcript.py tests/faults/test_faults_file.py \
    tests/networks/test_sites.py tests/networks/test_generators.py

.PHONY: demo test test-quick test-release test-radios lint docs install images containers

demo: install
	$(BIN)/cochannel compare random:cells=20,range=0.35,seed=0 --protocols dha,drh --duration 10s

test: .venv/.dev
	$(BIN)/pytest --numprocesses 6 --dist loadgroup --durations 25

test-quick: .venv/.dev
	$(BIN)/pytest --quiet --numprocesses 2 $(QUICK)

test-release: .venv/.dev
	$(BIN)/pytest --verbose --numprocesses 2 --dist loadgroup tests/release

test-radios: .venv/.dev
	$(BIN)/pytest --verbose --durations 5 tests/radios

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.dev
	$(BIN)/mkdocs build

install: .venv/.installed

images:
	for role in cell central; do \
	    docker build $(BUILD_FLAGS) --build-arg BASE=$(BASE) --file deploy/Dockerfile \
	        --target $$role --tag cochannel-$$role:$(TAG) . || exit; \
	done

# Root's containers run as the images' own user instead.
containers: export COCHANNEL_USER = $(if $(filter 0,$(shell id -u)),10001:10001,$(shell id -u):$(shell id -g))
containers: export COCHANNEL_CELL_IMAGE = cochannel-cell:$(TAG)
containers: export COCHANNEL_CENTRAL_IMAGE = cochannel-central:$(TAG)
containers: images
	mkdir -p deploy/compose/runs
	[ "$$(id -u)" != 0 ] || chown $(COCHANNEL_USER) deploy/compose/runs
	cd deploy/compose || exit; $(COMPOSE) up --exit-code-from central; status=$$?; $(COMPOSE) down; exit $$status

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "cochannel needs Python 3.11 to 3.14: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.installed
