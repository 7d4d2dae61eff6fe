# Every target first installs the pinned versions into .venv. Pass further arguments in ARGS:
#   make run ARGS="--config draws=1000"
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
LOWEST ?= build/lowest
BENCHMARKS := scaling quality baselines uncertainty campaign downlinks limits surfaces

.PHONY: run report test test-install test-lowest test-slurm test-tutorial lint docs gallery pin
.PHONY: bench $(BENCHMARKS:%=bench-%)

run: $(INSTALLED)
	$(BIN)/python -m secbf run $(ARGS)

report: run
	$(BIN)/python -m secbf run $(ARGS) --report results/report.html

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

test-tutorial: $(INSTALLED)
	$(BIN)/python -m pytest -m tutorial tests/workflow/test_tutorial.py $(ARGS)

# Installs a wheel and a git URL into clean environments, so it needs the package index.
test-install: $(INSTALLED)
	$(BIN)/python -m pytest -m install $(ARGS)

# Runs the tests on the lowest versions that pyproject.toml allows, in an environment of their own.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

# Installs and starts a one-node Slurm cluster: for a disposable Debian machine, as root.
test-slurm: $(INSTALLED)
	$(BIN)/python -m pytest -m slurm tests/workflow/test_slurm.py $(ARGS)

lint: $(INSTALLED)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

# Builds the manual as build/site/index.html. A broken link is an error.
docs: $(INSTALLED)-docs
	rm -rf build/site
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/doctrees . build/site $(ARGS)

# Runs the examples, redraws docs/pictures, and prints the run times. ARGS can name examples.
gallery: $(INSTALLED)
	$(BIN)/python docs/site/gallery.py $(ARGS)

bench: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.speed $(ARGS)

$(BENCHMARKS:%=bench-%): bench-%: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.$* $(ARGS)

# Needs uv. Keeps the present pins where it can; ARGS=--upgrade renews them.
pin:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt $(ARGS)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev,slurm]"
	touch $@

$(INSTALLED)-docs: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[docs]"
	touch $@

# The slurm extra's own bounds are overridden, or they would lift NumPy and pandas above ours.
$(LOWEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip compile pyproject.toml --resolution lowest-direct \
		--python $(LOWEST)/bin/python --quiet --output-file $(LOWEST)/versions.txt
	$(LOWEST)/bin/uv pip install --python $(LOWEST)/bin/python --quiet \
		--override $(LOWEST)/versions.txt --editable ".[dev,slurm]"
	touch $@
