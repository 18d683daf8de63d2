ifeq ($(OS),Windows_NT)
PYTHON ?= py
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif

.PHONY: install demo test bench

install: .venv/.installed

demo: .venv/.installed
	"$(BIN)/rbdo" run office --out runs/office --overwrite

test: .venv/.test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/pytest" -q -n auto --maxprocesses 4 --dist worksteal

bench: .venv/.test
	"$(BIN)/python" benchmarks/speed.py

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | .venv/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet -e .
	echo done > $@

# The peers have no wheels on some platforms; what needs them is then skipped.
.venv/.test: pyproject.toml | .venv/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet -e ".[test]"
	-"$(BIN)/python" -m pip install --quiet -e ".[peers]"
	echo done > $@
	echo done > .venv/.installed
