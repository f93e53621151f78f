PYTHON ?= python3
# Empty takes torch from PyPI. `cpu`, or a CUDA build like `cu130`, takes it from PyTorch's own index.
TORCH_BUILD ?=
BIN := .venv/bin
INSTALLED := .venv/.installed
# The pinned torch and SciPy have no wheels after 3.14, and the pinned networkx refuses 3.14.1.
CHECK_PYTHON := import sys; v = sys.version_info[:3]; (3, 11) <= v < (3, 15) and v != (3, 14, 1) \
	or sys.exit("the pinned packages need Python 3.11 to 3.14, but not 3.14.1: make PYTHON=python3.12")
# An older pip discards wheels on PyTorch's index, taking typing_extensions and Jinja2 for other names.
PIP_FOR_TORCH := pip>=23.2.1

# One more than the two cores, because many tests wait for a process, a poll or a time-out.
WORKERS ?= 3
# Each file runs in one worker, so that its fixtures are made once, in the order of tests/conftest.py.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder

.PHONY: run test quick bench soak lint format install lock clean

run: $(INSTALLED)  ## Start the demo
	$(BIN)/d2fm demo $(if $(PORT),--port $(PORT))

test: $(INSTALLED)  ## Run the tests, on SQLite and on a real PostgreSQL
	$(BIN)/python -m compileall -q app model migrations  # once, for the many processes that start
	$(PYTEST)

quick: $(INSTALLED)  ## Run the tests that are not marked slow
	$(PYTEST) -m 'not slow'

bench: $(INSTALLED)  ## Time d2fm beside its peers; needs D2FM_TEST_DATA
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[bench]'
	$(BIN)/python -m benchmarks

soak: $(INSTALLED)  ## Kill and freeze processes under load for some minutes, and check that nothing is lost
	$(BIN)/python -m benchmarks.soak $(if $(KILLS),--kills $(KILLS))

lint: $(INSTALLED)  ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose*.yml

format: $(INSTALLED)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

install: $(INSTALLED)  ## Build .venv from the pinned versions

$(INSTALLED): pyproject.toml client/pyproject.toml requirements.lock
	@test -x $(BIN)/pip || $(PYTHON) -c '$(CHECK_PYTHON)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(if $(TORCH_BUILD),$(BIN)/pip install --quiet '$(PIP_FOR_TORCH)')
	$(if $(TORCH_BUILD),$(BIN)/pip install --quiet --index-url https://download.pytorch.org/whl/$(TORCH_BUILD) "$$(grep '^torch==' requirements.lock)")
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]' --editable ./client
	touch $@

lock: $(INSTALLED)  ## Pin the versions that are in .venv
	$(BIN)/pip freeze --exclude-editable | sed 's/+.*//' > requirements.lock

clean:
	rm -rf .venv build dist .*_cache .hypothesis
