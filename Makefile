.PHONY: help demo stack soak test lint kernels benchmarks weights picture programs

PYTHON ?= $(shell for python in python3.11 python3; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
# Python compiles what it imports anyway, which is a small part of what pip would.
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check --no-compile -c constraints.txt
# Or each of the tests' many processes would compile torch and Prefect anew.
unexport PYTHONDONTWRITEBYTECODE

help:
	@echo "make demo        scan a generated example, and write its report"
	@echo "make stack       serve an example job on Prefect, PostgreSQL, MinIO and Dask, until Ctrl-C"
	@echo "make soak        run nights on that stack, with a fault in each: FAULTS=100 SEED=0 MINUTES=120"
	@echo "make test        check the style, the types and the import rules, and run the tests"
	@echo "make benchmarks  measure accuracy, speed and memory beside the peers"
	@echo "make weights     train the default verdict anew, on generated series"
	@echo "make picture     redraw the README's picture"

demo: .venv/installed
	@mkdir -p demo-output
	@$(BIN)/python examples/sensors.py demo-output/sensors.csv
	$(BIN)/scancp run demo-output/sensors.csv --out demo-output

stack: .venv/installed programs
	@$(BIN)/python -m deployments.stack

FAULTS ?= 100
SEED ?= 0
MINUTES ?= 120
soak: .venv/installed programs
	$(BIN)/python -m deployments.stack.soak --faults $(FAULTS) --seed $(SEED) --minutes $(MINUTES)

# One thread for each of pytest's two processes, or their numerical libraries fight over the cores.
test:
	@$(MAKE) --no-print-directory --jobs 3 programs lint kernels
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

kernels: .venv/installed-dev
	$(BIN)/python -m tests.compile_kernels

lint: .venv/installed-dev .mypy_path
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.mypy_path: Makefile
	@rm -rf $@
	@mkdir -p $@/scancp_pipeline
	@for package in alerts cli flows schemas tasks ui; do ln -s ../../$$package $@/scancp_pipeline/$$package; done

# Otava pins an older NumPy than its search needs, so it comes without its dependencies.
benchmarks: .venv/installed-dev
	@$(INSTALL) --no-deps 'apache-otava==0.8.*'
	$(BIN)/python -m benchmarks

weights: .venv/installed-dev
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m training levels
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m training others

picture: .venv/installed-dev programs
	$(BIN)/python -m examples.readme_picture docs/images/example.png

programs:
	@sh tests/install_programs.sh

.venv/pyvenv.cfg:
	@test -n "$(PYTHON)" || { echo "scancp needs Python 3.11 or newer. Name one: make $(MAKECMDGOALS) PYTHON=/path/to/python" >&2; exit 1; }
	@$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

.venv/installed: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing scancp into .venv, which takes a few minutes the first time"
	@$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	@echo "Installing scancp and its development tools into .venv, which takes a few minutes the first time"
	@$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
