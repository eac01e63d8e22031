PYTHON ?= python3
BIN := .venv/bin
# Python compiles and caches only the modules that are used, which is far quicker than pip doing all.
PIP := $(BIN)/pip install --quiet --no-compile
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-fast lint chromium

run: .venv/installed
	$(BIN)/ivcore $(ARGS)

test: .venv/compiled chromium
	$(PYTEST) $(ARGS)

test-fast: .venv/dev-installed
	$(PYTEST) --ignore tests/browser -m "not slow" $(ARGS)

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo --no-cache
	$(BIN)/biome ci --error-on-warnings --colors=off .
	$(BIN)/mypy

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) -r requirements.txt -e .
	touch $@

.venv/dev-installed: .venv/installed requirements-dev.txt
	$(PIP) -r requirements-dev.txt
	touch $@

# Otherwise each worker compiles the same imports. A fault here is reported by the run that follows.
.venv/compiled: .venv/dev-installed
	-$(BIN)/pytest --collect-only >/dev/null
	touch $@

# The browser tests use the system's Chromium, or Playwright's own where none can be installed.
chromium:
	@[ -n "$$IVCORE_CHROMIUM" ] || command -v chromium-headless-shell || command -v chromium \
	|| command -v chromium-browser || command -v google-chrome \
	|| { [ "$$(id -u)" = 0 ] && apt-get update -qq \
		&& DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium-headless-shell >/dev/null; } \
	|| { $(MAKE) .venv/dev-installed && $(BIN)/playwright install chromium; }
