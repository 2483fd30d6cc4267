PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CORE := $(VENV)/.core
READY := $(VENV)/.installed
# The extras that ARGS call for.
EXTRAS := $(if $(findstring scip,$(ARGS)),scip) $(if $(findstring network=ac,$(ARGS)),ac) \
	$(if $(findstring .nc,$(ARGS)),pypsa) $(if $(findstring submitit,$(ARGS))$(findstring slurm,$(ARGS)),slurm)
# A run imports few of the installed modules, so Python compiles each at its first import, and keeps that.
INSTALL := $(BIN)/pip install --quiet --no-compile --editable
unexport PYTHONDONTWRITEBYTECODE
SWEEP := $(BIN)/python -m tep_runner hydra/launcher=joblib resume=true

.DEFAULT_GOAL := help
.PHONY: help run test lint regression browser-check compat-check same-searches pandapower-check bench tables slurm-check install-check ui clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "%-14s %s\n", $$1, $$2}' Makefile

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 14) else \
		"tep-runner needs Python 3.11 to 3.13; try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(CORE): pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/.extra-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@

$(READY): pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[dev]'
	@touch $@ $(CORE)

run: $(CORE) $(addprefix $(VENV)/.extra-,$(EXTRAS)) ## Solve Garver's system, or pass overrides: make run ARGS="system=ieee24"
	$(BIN)/python -m tep_runner $(ARGS)

test: $(READY) ## Run the tests
	$(BIN)/pytest -q -n 2 --dist loadgroup $(ARGS)

lint: $(READY) ## Check style, types and the import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

regression: $(READY) ## Run the long searches and proofs of known optima
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow $(ARGS)

browser-check: $(READY) ## Use study.html and MLflow's table in a real browser: chromium on PATH, or CHROMIUM=its path
	$(INSTALL) '.[browser]'
	$(BIN)/pytest -q -m browser $(ARGS)

compat-check: $(READY) ## Hold today's code to the runs, stores and examples of each release in git history
	$(BIN)/python scripts/compat_check.py

same-searches: $(READY) ## Hold plans, counts and speed to an earlier commit's: make same-searches BASE=HEAD~3
	$(BIN)/python scripts/compare_searches.py $(or $(BASE),HEAD) $(ARGS)

pandapower-check: $(READY) ## Hold the DC flows to pandapower's on its own cases and on our exports, in an environment of their own
	$(PYTHON) -m venv $(VENV)/pandapower
	$(VENV)/pandapower/bin/pip install --quiet pandapower pydantic
	PYTHONPATH=. $(VENV)/pandapower/bin/python scripts/check_pandapower.py $(ARGS)
	$(BIN)/python scripts/check_exports.py $(VENV)/exports $(ARGS)
	PYTHONPATH=. $(VENV)/pandapower/bin/python scripts/check_pandapower.py --exports $(VENV)/exports

bench: $(READY) ## Time the evaluator and the MILP beside their baselines
	$(BIN)/python scripts/bench_evaluator.py
	$(BIN)/python scripts/bench_milp.py

tables: $(READY) ## Run the sweeps of Tables 3-8 on all cores, skipping finished jobs, and write report/ and docs/tables.md
	for sweep in table3 table4 table6 table7 table8 chapter7_resched chapter7_ieee24 chapter7_static chapter7_large; do \
		$(SWEEP) experiment=$$sweep $(ARGS) || exit; \
	done
	$(SWEEP) experiment=table7 case=south46_resched,south46,colombian93 'seed=range(101,111)' $(ARGS)
	$(BIN)/python -m tep_runner.report --experiment thesis-tables --thesis-page docs/tables.md

slurm-check: $(READY) ## As root, run a sweep through a one-node Slurm and an MLflow server on loopback
	scripts/slurm_check.sh $(BIN)/python

install-check: $(READY) ## Try the oldest dependencies; then install a wheel and the git repository afresh, and run the main job from each
	scripts/install_check.sh $(BIN)/python

ui: $(CORE) ## Start MLflow's UI on the runs
	$(BIN)/python -m tep_runner.ui $(ARGS)

clean: ## Remove the environment and tool caches; results stay
	rm -rf $(VENV) dist .mypy_cache .ruff_cache .pytest_cache .import_linter_cache
