# PYTHON=... and TORCH_BUILD=gpu change what is installed: see docs/installing.md.
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

PIPELINE := $(BIN)/python -m ppglib.pipeline
# In every target, STAGE=06 means notebook 06 alone, after any stage that it needs.
ONLY := $(if $(STAGE),--stage $(STAGE))

.PHONY: demo paper compare publish test lab retrain adopt weights
.NOTPARALLEL:

demo: .venv/ready  ## the study named in params.yaml: simulated people, unless you changed it
	@$(PIPELINE) repro $(STUDY) $(ONLY)

paper: .venv/ready  ## the real study, in results/paper
	@$(PIPELINE) repro paper $(ONLY)

compare: .venv/ready  ## what differs from the published results, in each study that was run, or STUDY
	@$(PIPELINE) compare $(STUDY) $(ONLY)

publish: .venv/ready  ## run the real study, or STUDY, and copy it over figures/ and report/
	@$(PIPELINE) publish $(or $(STUDY),paper) $(ONLY)

test: .venv/ready
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m pytest --cov

lab: .venv/ready
	@$(PIPELINE) lab $(ONLY)

retrain: .venv/ready  ## the real study, training every network from nothing; a stopped run resumes
	@$(PIPELINE) retrain $(ONLY)

adopt: .venv/ready  ## keep the published networks after an edit to their code that changes no number
	@$(PIPELINE) adopt $(ONLY)

weights: .venv/ready  ## publish and ship what the real study trained; STAGE=03 for one stage's
	@$(PIPELINE) weights $(ONLY)

.venv/ready: pyproject.toml constraints.txt $(TORCH_BUILD:%=.venv/torch-%)
	@sh scripts/python scripts/install.py .venv -e ".[pipeline,test]"
	@test -e .git || $(BIN)/python -m dvc config --local core.no_scm true
	@touch $@

.venv/torch-%: ;
