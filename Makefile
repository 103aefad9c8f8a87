# Needs only Python 3.11 to 3.13 and make.
PYTHON ?= python3
CORES ?= all
BIN = .venv/bin

.PHONY: paper test verify benchmark docs reference pictures gallery lock
.DELETE_ON_ERROR:

paper: .venv/installed
	$(BIN)/python -m rpscore run paper --cores $(CORES)

# The tests start many processes, which may not be allowed to cache their own bytecode.
test: .venv/installed
	$(BIN)/python -m compileall -q rpscore snakemake_logger_plugin_rpscore
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadgroup

verify: .venv/installed
	$(BIN)/python -m verification

benchmark: .venv/installed
	$(BIN)/python -m benchmarks $(PARTS)

# The manual as a site, which opens at build/manual/index.html. It runs the notebooks.
docs: .venv/docs_installed
	$(BIN)/python -m sphinx --builder html --fail-on-warning --fresh-env --quiet --doctree-dir build/doctrees docs build/manual
	@echo "Open build/manual/index.html"

# Runs the examples of the manual's pages, or of those in PAGES, and copies the pictures that they draw.
pictures: .venv/installed
	$(BIN)/python -m manual.examples $(PAGES)

# The tables of keys and measurements in the manual, and the JSON schema, from their declarations.
reference: .venv/installed
	$(BIN)/python -m manual.reference

# Runs every bundled study, for docs/gallery/index.md.
gallery: .venv/installed
	$(BIN)/python -m manual.gallery

# The pinned requirements, from pyproject.toml. It needs uv.
LOCK = uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock:
	$(LOCK) --extra test --output-file envs/requirements.txt
	$(LOCK) --extra docs --constraints envs/requirements.txt | grep -vxFf envs/requirements.txt > envs/docs.txt
	$(LOCK) --extra ci --extra notebook --constraints envs/requirements.txt --constraints envs/docs.txt \
		| grep -vxF -f envs/requirements.txt -f envs/docs.txt > envs/ci.txt
	{ sed '/- pip:/q' envs/environment.yaml; sed 's/^/      - /' envs/requirements.txt; } > envs/environment.new
	mv envs/environment.new envs/environment.yaml

.venv/installed: envs/requirements.txt pyproject.toml
	@$(PYTHON) -I rpscore/_platform.py
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

.venv/docs_installed: .venv/installed envs/docs.txt
	$(BIN)/python -m pip install --quiet --requirement envs/docs.txt
	touch $@
