RECENT := import sys; sys.version_info >= (3, 11) or sys.exit(1)
# The first that is recent enough: a new Python is often installed beside the system's.
PYTHON ?= $(shell for each in python3 python3.14 python3.13 python3.12 python3.11 python; \
	do $$each -c '$(RECENT)' 2>/dev/null && echo $$each && exit; done; echo python3)
BIN := .venv/bin
# Python compiles and caches only the modules that are used, which is far quicker than pip doing all.
PIP := $(BIN)/pip install --quiet --no-compile
PYTEST := $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-fast lint chromium nginx

run: .venv/installed
	$(BIN)/ivcore $(ARGS)

test: .venv/compiled nginx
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
	@$(PYTHON) -c '$(RECENT)' || { echo "ivcore needs Python 3.11 or later, and $(PYTHON) is \
	$$($(PYTHON) --version 2>&1). Install a newer one and run this again, or name it: \
	make $(MAKECMDGOALS) PYTHON=/path/to/python3.12" >&2; exit 1; }
	@$(BIN)/python -c '$(RECENT); import pip' 2>/dev/null || $(PYTHON) -m venv --clear .venv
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

# For the test of hosting.md, which skips without it. It is only unpacked, so no service starts.
nginx: .venv/installed chromium
	@command -v nginx || [ -x .venv/usr/sbin/nginx ] || ! command -v apt-get || { cd .venv \
	&& { apt-get download -qq nginx || { apt-get update -qq && apt-get download -qq nginx; }; } \
	&& dpkg -x nginx_*.deb . && rm nginx_*.deb; } || echo "nginx could not be fetched."
