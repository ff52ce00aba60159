# `make` reproduces the paper, and `make test` runs the tests. Both set up .venv first.
# Pass options to Snakemake like this: make ARGS="--configfile config/best.yaml"

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: all test docs setup dev schema pins

all: setup
	$(BIN)/python -m snakemake --cores all $(ARGS)

test: dev
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadgroup $(ARGS)

MANUAL := README.md CHANGELOG.md CITATION.cff docs config tests/models/damped_trend.py \
	src/kernel_ngrc/storage/model_format.toml
docs: dev
	rm -rf site && mkdir -p site/source
	tar cf - $(MANUAL) | tar xf - -C site/source
	$(BIN)/python -m mkdocs build

setup: $(VENV)/.installed
dev: $(VENV)/.installed-dev

$(VENV)/.installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "This needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt --editable .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed envs/requirements-dev.txt
	$(BIN)/python -m pip install --quiet --requirement envs/requirements-dev.txt
	touch $@

# The editor schema, after a change to the config's definition.
schema: setup
	$(BIN)/python -m kernel_ngrc.config.schema > config/schema.json

# The pins, after a change to the dependencies in pyproject.toml. This one needs uv. Copy any that
# move into envs/environment.yaml.
COMPILE := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command "make pins"
pins:
	$(COMPILE) --output-file envs/requirements.txt
	$(COMPILE) --extra dev --constraint envs/requirements.txt --output-file envs/requirements-dev.txt
