# Every target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .cache/lowest
PIP := $(BIN)/pip install --quiet --constraint constraints.txt

.PHONY: install demo dashboard test lint docs lowest coverage soak bench kafka clean tools

install: .venv/linked

demo: install
	@$(BIN)/ordstream demo $(ARGS)
	@echo "The same in a browser: make dashboard"

dashboard: install
	@$(BIN)/ordstream demo --dashboard $(ARGS)

test: .venv/extra-test tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

coverage: .venv/extra-test tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile --cov $(ARGS)

# The tests, with the lowest version that pyproject.toml allows of each dependency.
lowest: tools | $(BIN)/pip
	$(PIP) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/python .ci/lowest-versions >$(LOWEST)/floors.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraint $(LOWEST)/floors.txt --editable '.[test]'
	$(LOWEST)/bin/pytest --numprocesses 2 --dist loadfile $(ARGS)

docs: install
	$(BIN)/python docs/generate.py

# Faults go on for MINUTES, and until each has happened once.
soak: MINUTES ?= 8
soak: STREAMS ?= 200
soak: .venv/extra-test tools
	ORDSTREAM_SOAK_MINUTES=$(MINUTES) ORDSTREAM_SOAK_STREAMS=$(STREAMS) $(BIN)/pytest -m soak -s $(ARGS)

lint: .venv/extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p ordstream

bench: .venv/extra-bench tools
	$(BIN)/python -m benchmarks $(ARGS)

kafka: .venv/extra-test
	$(BIN)/python -m deploy.broker $(ARGS)

clean:
	rm -rf .venv .cache build dist *.egg-info

tools:
	@.ci/install-tools

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/linked: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing ordstream into .venv"
	@$(PIP) --editable .
	@touch $@

.venv/extra-%: pyproject.toml constraints.txt | .venv/linked
	@echo "Installing the $* extra into .venv"
	@$(PIP) --editable '.[$*]'
	@touch $@
