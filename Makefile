PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

# Numba does not notice a change in a kernel that another file calls, so key its cache on them all.
export NUMBA_CACHE_DIR := $(abspath $(VENV))/numba/$(shell grep -rl compiled src --include='*.py' | sort | xargs cat | cksum | cut -d' ' -f1)

.PHONY: demo figures docs test test-browser verify lint backtest bench clean

demo: $(READY)
	$(BIN)/python examples/boarding_school.py build/demo

figures: $(READY)
	$(BIN)/python examples/paper_figures.py docs
	$(BIN)/kermack forecast src/kermack/examples/town.toml --plot docs/figures/forecast.png

docs: $(READY)-docs
	$(BIN)/mkdocs build

test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

test-browser: $(READY)-browser
	tests/install-chromium $(BIN)
	$(BIN)/pytest -m browser tests/report

verify: $(READY)
	$(BIN)/pytest -m verify -s

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

backtest: $(READY)
	$(BIN)/python -m benchmarks.backtests

bench: $(READY)-bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) build dist

$(READY): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(READY)-%: $(READY)
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
