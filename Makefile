PYTHON ?= python3
CORES ?= all
CONFIG ?= config/paper.yaml
export CONFIG
export PATH := $(CURDIR)/.venv/bin:$(PATH)
SNAKEMAKE = .venv/bin/snakemake --cores $(CORES)
LOCK = uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet

.PHONY: figures quick gallery anderson run redraw verify archive report test lint docs setup lock

figures: setup  ## every figure of the paper, into results/paper/
	@start=$$(date +%s) && $(SNAKEMAKE) --configfile config/paper.yaml && seconds=$$(($$(date +%s) - start)) && \
	echo "That took $$((seconds / 60)) min $$((seconds % 60)) s."

quick: setup  ## the same at a small scale, into results/quick/
	$(SNAKEMAKE) --configfile config/quick.yaml

gallery: setup  ## models from the literature, into results/gallery/. ROWS=quick runs the quick ones
	$(SNAKEMAKE) -s examples/gallery/Snakefile --config rows=$(or $(ROWS),all)

anderson: setup  ## the Dirac model under disorder, into results/anderson/
	$(SNAKEMAKE) -s examples/anderson/Snakefile

run: setup  ## make run CONFIG=my_study.yaml
	$(SNAKEMAKE) --configfile "$$CONFIG"

redraw: setup  ## its tables and figures from the stored results, without the model
	$(SNAKEMAKE) --configfile "$$CONFIG" --config compute=False --forceall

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
	.venv/bin/snakefmt --check Snakefile workflow examples/gallery/Snakefile examples/anderson/Snakefile
	.venv/bin/snakemake --lint --configfile config/quick.yaml
	.venv/bin/snakemake --lint --configfile examples/harper.yaml

docs:  ## the manual and the API reference, into build/docs/
	@$(PYTHON) workflow/scripts/setup_venv.py docs/requirements.lock
	rm -rf build/docs build/doctrees
	.venv/bin/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	.venv/bin/python docs/site/check_offline.py build/docs
	@echo "Open build/docs/index.html"

setup:
	@$(PYTHON) workflow/scripts/setup_venv.py

lock:  ## needs uv. The second file pins only what `make docs` adds to the first
	$(LOCK) --extra dev --extra slurm -o requirements.lock
	$(LOCK) --extra docs --constraint requirements.lock -o docs/requirements.lock
	awk -F== 'NR == FNR {pinned[$$1]; next} !($$1 in pinned)' requirements.lock docs/requirements.lock >docs/added.lock
	mv docs/added.lock docs/requirements.lock
	$(MAKE) setup
	.venv/bin/python workflow/scripts/write_environment.py
