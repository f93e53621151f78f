PYTHON ?= python3
# Empty takes torch from PyPI. `cpu`, or a CUDA build like `cu130`, takes it from PyTorch's own index.
TORCH_BUILD ?=
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run test bench soak lint format install lock clean

run: $(INSTALLED)  ## Start the demo
	$(BIN)/d2fm demo $(if $(PORT),--port $(PORT))

test: $(INSTALLED)  ## Run the tests, on SQLite and on a real PostgreSQL
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadgroup

bench: $(INSTALLED)  ## Time d2fm beside its peers; needs D2FM_TEST_DATA
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[bench]'
	$(BIN)/python -m benchmarks

soak: $(INSTALLED)  ## Kill processes under load for some minutes, and check that nothing is lost
	$(BIN)/python -m benchmarks.soak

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
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("d2fm needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(if $(TORCH_BUILD),$(BIN)/pip install --quiet --index-url https://download.pytorch.org/whl/$(TORCH_BUILD) "$$(grep '^torch==' requirements.lock)")
	$(BIN)/pip install --quiet --constraint requirements.lock --editable '.[dev]' --editable ./client
	touch $@

lock: $(INSTALLED)  ## Pin the versions that are in .venv
	$(BIN)/pip freeze --exclude-editable | sed 's/+.*//' > requirements.lock

clean:
	rm -rf .venv build dist .*_cache .hypothesis
