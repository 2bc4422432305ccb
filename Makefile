# PYTHON=... and TORCH_BUILD=gpu change what is installed: see docs/installing.md.
BIN := .venv/bin
# DVC starts each stage with the first `python` on the path.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo paper compare test lab retrain adopt weights
.NOTPARALLEL:

demo: .venv/ready  ## the study named in params.yaml: simulated people, unless you changed it
	$(BIN)/python -m ppglib.pipeline.repro

paper: .venv/ready  ## the real study; STAGE=06_fourier_wavelet_peaks stops after that stage
	$(BIN)/python -m ppglib.pipeline repro paper $(STAGE)

compare: .venv/ready  ## what moved since the last commit, in each study that was run, or in STUDY
	$(BIN)/python -m ppglib.pipeline compare $(STUDY)

test: .venv/ready
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m pytest --cov

lab: .venv/ready
	$(BIN)/python -m jupyterlab notebooks

retrain: .venv/ready  ## the real study, training every network from nothing; a stopped run resumes
	$(BIN)/python -m ppglib.pipeline retrain $(STAGE)

adopt: .venv/ready  ## keep the published networks after an edit to their code that changes no number
	$(BIN)/python -m ppglib.pipeline adopt $(STAGE)

weights: .venv/ready  ## publish and ship what the real study trained; STAGE=03_dae for one stage's
	$(BIN)/python -m ppglib.pipeline weights $(STAGE)

.venv/ready: pyproject.toml constraints.txt $(TORCH_BUILD:%=.venv/torch-%)
	@sh scripts/python scripts/install.py .venv -e ".[pipeline,test]"
	@test -e .git || $(BIN)/python -m dvc config --local core.no_scm true
	@touch $@

.venv/torch-%: ;
