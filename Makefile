PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# The tests that run the kernels in their own process, for the sanitizers and for Clang.
KERNEL_TESTS := tests/kernels $(addprefix tests/core/,test_shortcuts.py test_made_shortcuts.py checks/test_operands.py \
  conversions/test_bits.py conversions/test_sparse.py conversions/test_values.py integers loops planner solving verbs verification)
# Slow ones among them that reach no memory that the others do not.
UNSANITIZED := -k "not published_formulas and not in_every_rounding_mode and not toom_at_every_small_length \
  and not (reference and (at_its_greatest_depth or long_word_products))"
CLANG ?= $(or $(shell command -v clang++-16),clang++)
SANITIZED = build/sanitized-$(notdir $(CXX))
ASAN = $(if $(findstring clang,$(CXX)),libclang_rt.asan-$(shell uname -m).so,libasan.so)
PYTEST := $(BIN)/pytest -q --numprocesses=2 --dist=loadfile

.PHONY: serve test test-python test-sanitized test-clang test-oldest lint fuzz bench openapi deploy-tools

serve: $(VENV)/installed-base
	$(BIN)/mulacc serve $(ARGS)

test: test-python

test-python: $(VENV)/installed-test
	$(PYTEST) $(ARGS)

# Builds the sets that can run here in the folder $(1), with the compiler $(2) and the CMake options $(3).
define build-kernels
@command -v $(2) >/dev/null || { echo "$(2) is not installed. On Debian 12: apt-get install g++ clang-16"; exit 1; }
export PATH="$(abspath $(BIN)):$$PATH" \
  && cmake -S core/kernels -B $(1) -G Ninja -DCMAKE_CXX_COMPILER=$(2) $(3) \
    -DMULACC_SETS="$$(python -c 'from mulacc import machine; print(*machine.testable_sets(), sep=";")')" \
    -DPython_EXECUTABLE="$(abspath $(BIN))/python" \
  && cmake --build $(1) --parallel $$(nproc)
endef

# Python itself is not built with AddressSanitizer, so its runtime is loaded first.
test-sanitized: $(VENV)/installed-test
	$(call build-kernels,$(SANITIZED),$(CXX),-DCMAKE_BUILD_TYPE=None -DMULACC_SANITIZE=ON)
	LD_PRELOAD="$$($(CXX) -print-file-name=$(ASAN)) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 MULACC_SANITIZED=1 KERNELS=$(SANITIZED) \
	  $(PYTEST) -p tests.support.other_kernels --capture=sys $(or $(ARGS),$(KERNEL_TESTS) $(UNSANITIZED))

test-clang: $(VENV)/installed-test
	$(call build-kernels,build/clang,$(CLANG),-DCMAKE_BUILD_TYPE=Release)
	KERNELS=build/clang $(PYTEST) -p tests.support.other_kernels $(or $(ARGS),$(KERNEL_TESTS))

# The oldest dependencies that pyproject.toml allows, in an environment of their own.
test-oldest: deploy-tools
	$(BIN)/python deploy/check_oldest.py $(ARGS)

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python core/kernels/check_includes.py

fuzz: $(VENV)/installed-test
	$(BIN)/python -m tests.fuzz $(ARGS)

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

openapi: $(VENV)/installed-base
	$(BIN)/python -m mulacc_service.app > openapi.json.new && mv openapi.json.new openapi.json

deploy-tools: $(VENV)/installed-deploy

$(VENV)/tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet "pip>=23.1" scikit-build-core nanobind cmake ninja
	touch $@

# An editable install with one extra. The kernels are compiled again only where they changed.
$(VENV)/installed-%: $(VENV)/tools pyproject.toml $(shell find core/kernels -type f)
	@echo "Installing into $(VENV). The first time, compiling the kernels takes a few minutes."
	PATH="$(abspath $(BIN)):$$PATH" pip install --quiet --no-build-isolation \
	  --config-settings=build-dir=build/kernels --editable ".$(if $(filter base,$*),,[$*])"
	touch $@

include deploy/container.mk
