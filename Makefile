PYTHON ?= python3
STUDY ?= studies/montevideo.toml
# A folder that holds the public data. What it lacks is downloaded.
DATA ?= $(wildcard ../shared/data)

BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
CICLOVIAS := $(BIN)/ciclovias
STAGES := load split snap optimize export

.PHONY: demo montevideo montevideo-streets oslo portland $(STAGES) test test-slow lint bench sioux-falls install database data

demo: database
	$(CICLOVIAS) demo

montevideo montevideo-streets: data database
	$(CICLOVIAS) run studies/$@.toml

oslo portland: database
	@$(CICLOVIAS) fetch $@ $(if $(DATA),--from "$(DATA)") >/dev/null
	$(CICLOVIAS) run studies/$@.toml

$(STAGES): $(if $(filter studies/montevideo%,$(STUDY)),data) database
	$(CICLOVIAS) run "$(STUDY)" --only $@

# `make test TESTS=tests/optimizer` runs a part.
test test-slow: install
	@DATABASE_URL= $(CICLOVIAS) db install
	@$(BIN)/python -c 'import optimizer; optimizer.compile_kernels()'
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile -m "$(if $(filter test,$@),not )slow" $(TESTS)

# Windows Python under Wine. `make test-windows TESTS=...` runs other tests there.
WINDOWS ?= .venv/windows
.PHONY: test-windows
test-windows: install $(WINDOWS)/kernels/current
	@DATABASE_URL= $(CICLOVIAS) db install
	$(BIN)/python scripts/run_under_wine.py "$(WINDOWS)" $(TESTS)

$(WINDOWS)/installed: scripts/make_windows.py constraints.txt | install
	$(BIN)/python scripts/make_windows.py "$(WINDOWS)"
	@touch $@

$(WINDOWS)/kernels/current: $(WINDOWS)/installed $(wildcard optimizer/*.py optimizer/*/*.py)
	@rm -rf $(@D) && mkdir $(@D) && touch $@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pre-commit validate-config .pre-commit-config.yaml

# Makes Git run the checks of .pre-commit-config.yaml.
.PHONY: hooks
hooks: install
	$(BIN)/pre-commit install

# Updates the catalogues from the code. `make translations NEW=fr` also starts a language.
.PHONY: translations
translations: install
	$(BIN)/python -m translation $(NEW)

# Builds the manual into site/. A broken link is a warning, and any warning is an error.
.PHONY: docs references
docs: install .venv/docs
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir site/.doctrees docs site
	@echo "Open site/index.html."

# Rewrites the tables of docs/study-file.md from the settings' declarations.
references: install
	$(BIN)/python -m docs.references

# The QGIS plugin's zip. For the plugin repository, add EMAIL= and REPOSITORY=.
.PHONY: plugin
plugin: install
	$(BIN)/python -m scripts.make_plugin --email "$(EMAIL)" --repository "$(REPOSITORY)"

bench: database
	$(BIN)/python -m benchmarks $(if $(DATA),--data "$(DATA)") $(PARTS)

sioux-falls: install
	$(BIN)/python -m benchmarks $(if $(DATA),--data "$(DATA)") sioux-falls

data: install
	@$(CICLOVIAS) fetch montevideo $(if $(DATA),--from "$(DATA)") >/dev/null

database: install
	@$(CICLOVIAS) db install

install: .venv/installed .venv/kernels

.venv/installed: pyproject.toml constraints.txt
	@bash scripts/make-venv "$(PYTHON)"
	@touch $@

.venv/docs: .venv/installed
	@$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[docs]'
	@touch $@

# numba notices a change in a kernel's own file, but not in the kernels that it calls.
.venv/kernels: $(wildcard optimizer/*.py optimizer/*/*.py) | .venv/installed
	@find optimizer -name '*.nb[ic]' -delete
	@touch $@
