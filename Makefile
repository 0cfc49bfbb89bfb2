PYTHON ?= python3
STUDY ?= studies/demo.toml
OUT ?= results/$(basename $(notdir $(STUDY)))
JOBS ?=

BIN := .venv/bin
READY := .venv/installed
MOEADIAG := $(BIN)/moeadiag
WORKERS := $(if $(JOBS),--jobs $(JOBS))
SIDE_BY_SIDE := --numprocesses $(or $(JOBS),2) --dist loadfile
LINKS := build/links/moeadiag
SITE := import sysconfig; print(sysconfig.get_path("purelib"))

.PHONY: install demo libraries run sweep analyze report plots lint links bench
.PHONY: test test-extended test-oldest test-newest wheel

install: $(READY) links

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo libraries: $(READY)
	$(MOEADIAG) run studies/$@.toml --out results/$@ $(WORKERS)

run sweep: $(READY)
	$(MOEADIAG) $@ "$(STUDY)" --out "$(OUT)" $(WORKERS)

analyze: $(READY)
	$(MOEADIAG) analyze "$(OUT)" $(WORKERS)

report: $(READY)
	$(MOEADIAG) report "$(OUT)"

plots: $(READY)
	$(MOEADIAG) plot "$(OUT)" all

test: $(READY)
	$(BIN)/pytest $(SIDE_BY_SIDE) -m "not extended"

# Services, optional libraries and slow cases. .ci/run shows how to start SLURM for them.
test-extended: $(READY)
	$(BIN)/pytest $(SIDE_BY_SIDE) -m extended

test-oldest: wheel
	.ci/other-versions oldest $(PYTHON) --constraint constraints-oldest.txt pywr Rhodium

test-newest: wheel
	.ci/other-versions newest "$$(.ci/newest-python)" --constraint constraints.txt

wheel: $(READY)
	rm -rf build/lib build/wheel
	$(BIN)/python -m build --wheel --no-isolation --outdir build/wheel >/dev/null

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$(dir $(LINKS)) $(BIN)/mypy --package moeadiag
	PYTHONPATH=$(dir $(LINKS)) $(BIN)/lint-imports --no-cache --no-logo

# mypy and editors cannot follow the package mapping in pyproject.toml, but can read this tree.
links: $(READY)
	rm -rf $(LINKS)
	mkdir -p $(LINKS)
	ln -s "$(CURDIR)"/harness/* $(LINKS)
	ln -s $(foreach folder,core problems algorithms analysis,"$(CURDIR)/$(folder)") $(LINKS)
	echo "$(CURDIR)/$(dir $(LINKS))" > "$$($(BIN)/python -c '$(SITE)')/moeadiag-links.pth"
	$(BIN)/python -m compileall -q harness core problems algorithms analysis $(LINKS)

bench: $(READY)
	$(BIN)/python benchmarks/run.py
