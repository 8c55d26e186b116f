PYTHON ?= python3
BIN = .venv/bin
PYTEST = $(BIN)/pytest --dist worksteal
# The tests start the command many times.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-real-time test-computed lint

demo: .venv/installed
	$(BIN)/burstbench demo --out demo

test: .venv/installed-test
	$(BIN)/python -m tests.compile_kernels
	$(MAKE) --jobs 2 --keep-going --no-print-directory test-real-time test-computed

# The real-time tests mostly wait for samples. The others run beside them, in the time they leave.
test-real-time: .venv/installed-test
	$(PYTEST) -m real_time -n 2

# Unless it is told to keep them, glibc returns freed arrays to the system and faults them in again.
test-computed: export MALLOC_MMAP_THRESHOLD_ = 33554432
test-computed: export MALLOC_TRIM_THRESHOLD_ = 1000000000
test-computed: .venv/installed-test
	nice -n 15 $(PYTEST) -m "not real_time" -n auto --maxprocesses 4

# Any warning, such as a broken link or anchor, fails the build.
docs: .venv/installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
		--doctree-dir build/doctrees . build/site
	@echo "Open build/site/docs/index.html"

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
