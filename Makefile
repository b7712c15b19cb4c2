# Every target builds the environment in .venv/ first, if it is missing or out of date.
BIN := $(CURDIR)/.venv/bin
CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool) 2>/dev/null)))
PYTHON ?= python3
export PATH := $(BIN):$(PATH)

.PHONY: run test lint validate bench studies atlas docs figures env clean

run: env
	$(BIN)/vkflow threshold --set h=2 --quiet
	$(BIN)/vkflow threshold --set h=3.5 --quiet
	$(BIN)/vkflow threshold hopf --quiet
	$(BIN)/vkflow threshold helical --quiet

test: .venv/.dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

validate: .venv/.dev .venv-petsc/.ready .venv-paraview/.ready
	$(BIN)/python -m analysis.other_versions .venv-petsc .venv-paraview
	$(BIN)/python -m pytest -n 2 -m slow
	$(BIN)/python -m analysis.error_bars
	$(BIN)/python -m analysis.searches
	$(BIN)/python -m analysis.agreement
	$(BIN)/python -m analysis.validation

# pip byte-compiles the peers, so this tree is compiled too before it is timed.
bench: env .venv-peers/.ready
	$(BIN)/python -m compileall -q vkflow
	$(BIN)/python -m analysis.benchmarks

studies: env
	$(BIN)/mpiexec -n 2 $(BIN)/python -m analysis.diagrams

atlas: env
	$(BIN)/python -m analysis.atlas

# The site is in site/. A broken link fails the build.
docs: .venv/.dev
	$(BIN)/python -m analysis.manual
	$(BIN)/mkdocs build --strict

figures: env
	$(BIN)/python -m analysis.manual.pictures

env: .venv/.ready

.venv/.created: environment.yml
ifneq ($(CONDA),)
	rm -rf .venv
	$(CONDA) env create --yes --quiet --prefix "$(CURDIR)/.venv" --file environment.yml
else
	$(PYTHON) -m venv .venv
	@echo "No micromamba, mamba or conda was found, so .venv/ has no PETSc, SLEPc or MPI:"
	@echo "vkflow will use its SciPy engine, on one machine. To get them, install micromamba"
	@echo "(https://mamba.readthedocs.io) and run 'make clean env'."
endif
	touch $@

.venv/.ready: .venv/.created pyproject.toml setup.py $(wildcard vkflow/spectral/*.[ch])
	$(BIN)/python -m pip install --quiet --editable '.[tables]'
	touch $@

.venv/.dev: .venv/.ready
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

.venv-peers/.ready: analysis/peers/requirements.txt
	$(BIN)/python -m venv --clear .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	touch $@

CREATE = $(or $(CONDA),$(error this needs micromamba, mamba or conda)) create --yes --quiet \
	--override-channels --channel conda-forge --prefix "$(CURDIR)/$(@D)"

.venv-petsc/.ready:
	$(CREATE) python=3.13 'petsc=3.22.*=real*' petsc4py slepc4py mpich mpi4py numpy scipy h5py \
		charset-normalizer lazy-loader pint pydantic tabulate threadpoolctl tqdm
	touch $@

.venv-paraview/.ready:
	$(CREATE) paraview=5.11
	touch $@

clean:
	rm -rf .venv .venv-* build dist site *.egg-info
