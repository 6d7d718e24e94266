PYTHON ?= python3
BIN := .venv/bin
# Samba's Python bindings come from Debian, so the lab has an environment of its own.
LAB_BIN := .venv/lab/bin

.PHONY: train test lint docs lab

train: .venv/installed-train
	$(BIN)/python train.py --config r2000.yaml

test: .venv/installed-dev
	$(BIN)/pytest -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/sphinx-build --fail-on-warning --fresh-env --quiet --doctree-dir .venv/doctrees docs site
	@echo "Open site/index.html in a browser."

lab: .venv/installed .venv/installed-lab
	$(LAB_BIN)/python -m tests.lab --python $(BIN)/python $(LAB)

# pip comes last in a new environment, so one that was left half made is made again.
$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install -c constraints.txt -e .
	touch $@

.venv/installed-train: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install -c constraints.txt -e ".[train]"
	touch $@ .venv/installed

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/python -m pip install -c constraints.txt -e ".[train,sb3,dask,minari,dev,docs]"
	touch $@ .venv/installed-train .venv/installed

.venv/installed-lab: | $(BIN)/pip
	/usr/bin/python3 -m venv --system-site-packages .venv/lab
	$(LAB_BIN)/python -m pip install bloodhound-ce==1.9.1
	touch $@
