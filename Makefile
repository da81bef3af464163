# Each target installs what it needs into .venv. Options go in ARGS: make serve ARGS="--port 9000"

IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c '$(IS_RECENT)' 2>/dev/null && echo $$python && break; done)

BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
PYTEST := $(BIN)/python -m pytest --dist loadfile
PRODUCT := .venv/product-installed
DEV := .venv/dev-installed

.PHONY: help serve demo kernels test test-slow lint format bench clients pin-release

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1@/p' Makefile | awk -F@ '{printf "%-17s %s\n", $$1, $$2}'

serve: $(PRODUCT) ## Run the service on http://127.0.0.1:8000
	@exec $(BIN)/python -m dendrocut_service serve $(ARGS)

demo: $(PRODUCT) ## Cluster Fisher's irises through a temporary service
	@exec $(BIN)/python examples/demo.py

kernels: $(DEV)
	@$(BIN)/python -c 'from dendrocut.methods.warmup import warm_everything; warm_everything()'

test: kernels ## Run the quick tests, which cover every feature
	$(PYTEST) --numprocesses 3 -m "not slow" $(ARGS)

test-slow: kernels ## Run the other tests: faults, memory, many cases, and other languages
	$(PYTEST) --numprocesses 4 -m slow --timeout 600 $(ARGS)

lint: $(DEV) ## Check style, types, the direction of imports, the page's scripts and the compose file
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/oxlint service/dendrocut_service/explorer
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

format: $(DEV) ## Sort imports and format the code
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

bench: $(DEV) ## Time jobs through HTTP beside other libraries in process
	$(BIN)/python -m benchmarks.methods.speed $(ARGS)

clients: $(DEV) ## Generate Python, TypeScript, Go and Java clients in build/clients
	$(BIN)/python openapi/clients.py build/clients

pin-release: $(DEV) ## Record COMMIT=... in tests/releases, so that the tests hold later code to it
	$(BIN)/python -m tests.releases.pin $(or $(COMMIT),$(error Name the release: make pin-release COMMIT=<commit>))

$(BIN)/pip:
	$(or $(PYTHON),$(error Python 3.11 or later was not found; name it with PYTHON=...)) -m venv .venv

$(PRODUCT): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing dendrocut into .venv, which can take a minute or two"
	@$(INSTALL) --editable .
	@touch $(PRODUCT)

$(DEV): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing dendrocut and its development tools into .venv, which can take a few minutes"
	@$(INSTALL) --editable '.[dev]'
	@# The tests bring their own embeddings, and so spare it PyTorch.
	@$(INSTALL) --no-deps bertopic
	@touch $(PRODUCT) $(DEV)
