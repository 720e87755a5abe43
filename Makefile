PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
FOLDERS := api batch cli core firmware_bridge hil hub models node systemd training
PIP := "$(BIN)/pip" install --quiet --disable-pip-version-check
TYPED := build/typed

.PHONY: demo test lint types floors clean

demo: $(VENV)/.installed
	@exec "$(BIN)/minequake" demo $(ARGS)

test: lint types floors
	"$(BIN)/pytest" -n 2 $(ARGS)

lint: $(VENV)/.installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .

types: $(VENV)/.installed-dev $(TYPED)
	cd $(TYPED) && "$(BIN)/mypy" --config-file ../../pyproject.toml -p minequake

floors: $(VENV)/.installed-dev $(TYPED)
	cd $(TYPED) && PYTHONPATH=. "$(BIN)/lint-imports" --config ../../pyproject.toml --no-cache

# mypy and import-linter need the folders under one real `minequake` directory.
$(TYPED): Makefile
	mkdir -p $(TYPED)/minequake
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder $(TYPED)/minequake/$$folder; done
	touch $@

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("minequake needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/pip
	@echo "Installing minequake into $(VENV); the first time takes a few minutes."
	$(PIP) -e .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/bin/pip
	$(PIP) -e ".[dev]"
	@touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) build *.egg-info
