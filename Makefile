PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo figures test test-slow test-aarch64 soak record audit lint bench clean

demo: $(VENV)/.base
	mkdir -p out
	$(BIN)/hostpara run sweeps/demo.toml -o out/demo.zarr --overwrite
	$(BIN)/hostpara plot out/demo.zarr dynamics_class -o out/demo.png

# ONLY=NAME makes one figure, and TO=docs/images refreshes the gallery.
figures: $(VENV)/.base
	$(BIN)/python workflows/figures/make_figures.py -o $(or $(TO),out/figures) $(ONLY)

test: $(VENV)/.test
	$(BIN)/pytest -q -n auto -m "not slow"

# Tests of clusters and kills need the cores to themselves; the others share them.
ALONE := tests/pipeline/runner tests/pipeline/cli tests/pipeline/store/test_resume.py
test-slow: $(VENV)/.test
	$(BIN)/pytest -q -n auto -m slow $(addprefix --ignore=,$(ALONE))
	$(BIN)/pytest -q -m slow $(ALONE)

# Kills and I/O errors at random points, on a folder and on a mock of S3. SEED=N draws others.
soak: $(VENV)/.test
	PYTHONPATH=tests $(BIN)/python -m support.soak --faults $(or $(FAULTS),1000) --seed $(or $(SEED),0)

# Compares the bits of every analysis with those of an emulated ARM processor. It needs Debian.
test-aarch64: $(VENV)/.test
	tests/aarch64.sh $(BIN)/python out/aarch64

# Adds new cases and new versions of the numerics to tests/recorded/. ONLY=NAME takes one analysis.
record: $(VENV)/.test
	PYTHONPATH=tests $(BIN)/python -m support.records $(ONLY)

# Compares [dynamics] with independent long runs. ONLY=NAME takes one family of points.
audit: $(VENV)/.base
	$(BIN)/python workflows/audit/audit.py --cache out/audit $(ONLY)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: $(VENV)/.bench
	@status=0; for script in workflows/benchmarks/[a-z]*.py; do \
		echo "== $$script"; $(BIN)/python $$script || status=1; \
	done; exit $$status

clean:
	rm -rf $(VENV) out

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

# One stamp per extra of pyproject.toml.
$(VENV)/.%: $(VENV)/.base
	$(BIN)/pip install -q -e ".[$*]"
	touch $@
