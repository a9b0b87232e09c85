.PHONY: help demo stack soak quick test lint kernels docs examples benchmarks weights programs

PYTHON ?= $(shell for python in python3.11 python3; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
# Python compiles what it imports anyway, which is a small part of what pip would.
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check --no-compile -c constraints.txt
# Or each of the tests' many processes would compile torch and Prefect anew.
unexport PYTHONDONTWRITEBYTECODE

help:
	@echo "make demo        scan a generated example, and write its report"
	@echo "make quick       check the style, the types and the import rules, and run the fast tests that need no server"
	@echo "make test        do the same with all the tests, which start their own servers"
	@echo "make docs        build the manual as a site, in site/"
	@echo "make examples    refresh the output and the pictures that the manual shows"
	@echo "make benchmarks  measure accuracy, speed and memory beside the peers, which takes hours. ONLY=accuracy picks some"
	@echo "make stack       serve an example job on Prefect, PostgreSQL, MinIO and Dask, until Ctrl-C"
	@echo "make soak        run that job many times, with a fault in each run: FAULTS=100 SEED=0 MINUTES=120"
	@echo "make weights     train the default method's networks again, on generated series"

demo: .venv/installed
	@mkdir -p demo-output
	@$(BIN)/python examples/sensors.py demo-output/sensors.csv
	$(BIN)/scancp run demo-output/sensors.csv --out demo-output
	@echo "To review its incidents in a browser: $(BIN)/scancp ui demo-output"

stack: .venv/installed programs
	@$(BIN)/python -m deployments.stack

FAULTS ?= 100
SEED ?= 0
MINUTES ?= 120
soak: .venv/installed programs
	$(BIN)/python -m deployments.stack.soak --faults $(FAULTS) --seed $(SEED) --minutes $(MINUTES)

# One thread for each process, or their numerical libraries fight over the cores.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

quick:
	@$(MAKE) --no-print-directory --jobs 2 lint kernels
	$(PYTEST) -m 'not server and not slow'

test:
	@$(MAKE) --no-print-directory --jobs 3 programs lint kernels
	$(PYTEST)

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

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html. For search and live reload: $(BIN)/mkdocs serve"

examples: .venv/installed-dev programs
	$(BIN)/python -m examples.transcripts
	$(BIN)/python -m examples.pictures docs/images
	$(BIN)/python -m examples.review_picture docs/images/review.png

# Otava pins an older NumPy than its search needs, so it comes without its dependencies.
# If it cannot be installed, the benchmarks that compare with it are skipped.
benchmarks: .venv/installed-dev
	-@$(INSTALL) --no-deps 'apache-otava==0.8.*'
	$(BIN)/python -m benchmarks $(ONLY)

weights: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/python -m training levels
	$(ONE_THREAD) $(BIN)/python -m training others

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
