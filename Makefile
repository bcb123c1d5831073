PYTHON ?= python3
CORES ?= all
CONFIG ?= config/paper.yaml
export CONFIG
export PATH := $(CURDIR)/.venv/bin:$(PATH)
SNAKEMAKE = .venv/bin/snakemake --cores $(CORES)

.PHONY: figures quick gallery run verify archive report test lint setup lock

figures: setup  ## every figure of the paper, into results/paper/
	@start=$$(date +%s) && $(SNAKEMAKE) && seconds=$$(($$(date +%s) - start)) && \
	echo "That took $$((seconds / 60)) min $$((seconds % 60)) s."

quick: setup  ## the same at a small scale, into results/quick/
	$(SNAKEMAKE) --configfile config/quick.yaml

gallery: setup  ## models from the literature, into results/gallery/. ROWS=quick runs the quick ones
	$(SNAKEMAKE) -s examples/gallery/Snakefile --config rows=$(or $(ROWS),all)

run: setup  ## make run CONFIG=my_study.yaml
	$(SNAKEMAKE) --configfile "$$CONFIG"

verify archive: setup
	$(SNAKEMAKE) $@ --configfile "$$CONFIG"

report: run
	$(SNAKEMAKE) --report report.html --configfile "$$CONFIG"

test: setup
	.venv/bin/pytest -n auto --maxschedchunk 1

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile workflow examples/gallery/Snakefile
	.venv/bin/snakemake --lint --configfile config/quick.yaml
	.venv/bin/snakemake --lint --configfile examples/harper.yaml

setup:
	@$(PYTHON) workflow/scripts/setup_venv.py

lock:  ## needs uv
	uv pip compile pyproject.toml --extra dev --extra slurm --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock
