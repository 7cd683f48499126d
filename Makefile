# CONTRIBUTING.md says when to use each target.
PYTHON ?= python3
BIN := .venv/bin
CORE := $(wildcard c_core/include/zgauge/*.h c_core/src/*/* c_core/zgauge_core/*.[ch])
# Building an example leaves generated C in its subfolders.
C_FILES = $(shell find c_core hil tests -name '*.[ch]') $(wildcard examples/*/*.[ch]) \
    $(wildcard c_core/platforms/*/*.cpp)

# For `make quick`: tests that need no emulator, and take half a minute in all.
TESTS ?= tests/firmware_model tests/formats \
    $(patsubst %,tests/c_core/test_%.py,crc fixed packed saved_state sensors vectors) \
    $(patsubst %,tests/host/%.py,gauging/test_estimate test_api test_command_line)

.PHONY: demo quick test lint lint-c lint-python format docs bench fuzz soak coverage vectors formats profiles install tools

demo: .venv/built
	$(BIN)/zgauge demo
	$(BIN)/zgauge verify --board virtual

quick: install
	$(BIN)/ruff check --quiet .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/pytest --quiet --exitfirst --failed-first -n auto $(TESTS)

test: lint .venv/esphome/installed
	$(BIN)/pytest -n auto

lint: install tools
	@$(MAKE) --no-print-directory -j2 lint-c lint-python

lint-python:
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

lint-c:
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --error-exitcode=1 --std=c99 --inline-suppr \
	    --enable=warning,style,performance,portability -Ic_core/include $(filter %.c,$(C_FILES))

format: install
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	$(BIN)/clang-format -i $(C_FILES)

docs: install
	$(BIN)/mkdocs build

# Measurements

bench: install tools
	$(BIN)/python -m bench
	$(BIN)/python -m bench.own_sensors
	$(BIN)/python -m bench.stand_alone
	$(BIN)/python -m bench.pico_bus

fuzz: install tools
	PYTHONPATH=tests $(BIN)/python -m fuzz

soak: install
	PYTHONPATH=tests $(BIN)/python -m lives --years 100

coverage: install tools
	PYTHONPATH=tests $(BIN)/python -m fuzz.coverage

# Checked-in files that are generated

vectors: install
	PYTHONPATH=tests $(BIN)/python -m support.vectors

# Only for a format that has not been released. Earlier versions are never written.
formats: install
	PYTHONPATH=tests $(BIN)/python -m support.formats

profiles: .venv/built
	$(BIN)/python scripts/bundle_simulated.py
	$(BIN)/zgauge demo --plot docs/demo.png

# Setting up

install: .venv/dev .venv/built

tools:
	@scripts/system-tools.sh

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml setup.py c_core/build_binding.py $(CORE) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@touch $@ .venv/built

# ESPHome pins its dependencies exactly, so it has an environment of its own.
.venv/esphome/installed: | $(BIN)/pip
	$(PYTHON) -m venv .venv/esphome
	.venv/esphome/bin/pip install --quiet --disable-pip-version-check --no-compile esphome==2026.6.5
	@touch $@
