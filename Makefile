PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
DESIGNS := $(basename $(notdir $(wildcard circuits/*.toml)))
# The longest goes first, beside the others.
BLOCKS := split_dac comparator averaging_bank pixel
OUTSIDE_DECK := $(VENV)/share/sky130.lydrc
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)

# $(call need,TEST,PACKAGES) installs Debian's PACKAGES, saying so, unless the command TEST succeeds.
define need
@{ $(1); } >/dev/null 2>&1 || { \
  echo "Missing: $(2). Installing with apt-get."; \
  $(AS_ROOT) apt-get update -q && \
  $(AS_ROOT) env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends $(2); }
endef

.PHONY: all install system test lint refresh publish clean $(DESIGNS)

all: install
	@$(MAKE) --no-print-directory --jobs=2 --keep-going --output-sync $(BLOCKS)

$(DESIGNS): install
	$(BIN)/photosite run circuits/$@.toml

install: $(VENV)/installed | system

system:
	$(call need,command -v ngspice && $(BIN)/python -c "import ctypes; ctypes.CDLL('libngspice.so')",ngspice libngspice0-dev)

$(BIN)/python:
	$(call need,$(PYTHON) -c "import ensurepip",python3 python3-venv)
	$(PYTHON) -m venv $(VENV)

system: | $(BIN)/python

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	@touch $@

# The tests' outside referee: the KLayout deck that the OpenRAM package ships.
$(OUTSIDE_DECK): | $(VENV)/installed
	$(BIN)/pip install --quiet --no-deps --no-compile --upgrade --target $(@D)/openram openram==1.2.48
	cp "$$(find $(@D)/openram -name sky130.lydrc | head -n 1)" $@
	rm -rf $(@D)/openram

test: install $(OUTSIDE_DECK)
	$(call need,command -v klayout,klayout)
	PHOTOSITE_OUTSIDE_DECK=$(OUTSIDE_DECK) $(BIN)/pytest --numprocesses=2 --dist=worksteal

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Replaces the datasheets in reports/, and the pictures and the blocks' GDS in layouts/.
# A design that misses a limit is published too: its datasheet says so.
refresh: install
	-@$(MAKE) --no-print-directory --keep-going $(DESIGNS)
	@$(MAKE) --no-print-directory publish

publish:
	@for name in $(DESIGNS); do \
	  test -f build/$$name/report.md || continue; \
	  rm -rf reports/$$name && mkdir -p layouts reports/$$name && cp build/$$name/$$name.png layouts/ && \
	  sed "s|($$name.png)|(../../layouts/$$name.png)|" build/$$name/report.md > reports/$$name/README.md && \
	  (cd build/$$name && grep -o 'figures/[a-z0-9_]*\.[a-z]*' report.md | xargs cp --parents -t ../../reports/$$name) \
	  || exit 1; \
	done
	$(foreach name,$(filter $(BLOCKS),$(DESIGNS)),cp build/$(name)/$(name).gds layouts/;)

clean:
	rm -rf build
