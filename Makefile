# `make compare` and `make test` need only Python 3.11 or later. They set up .venv themselves.

PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c $(CONSTRAINTS)
CORE_TESTS = tests/jit tests/envs/test_pinned.py tests/envs/test_vector.py \
	tests/baselines/test_paper_policies.py tests/evaluation/test_compare.py \
	tests/agents/test_agent_errors.py \
	--deselect tests/envs/test_pinned.py::test_a_comparison_of_the_shipped_agents

# Byte-compiling every module at install takes minutes. Python compiles the few that are used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: compare test test-public lint site install-check test-lowest test-libraries

# Flags go in ARGS: make compare ARGS="sa bayes --beta 0.9"
compare: $(VENV)/core-installed
	$(BIN)/python -m nvgym compare $(ARGS)

test: $(VENV)/test-installed
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

# The same digits must come from a release of Numba whose internals we do not use.
test-public:
	NVGYM_PUBLIC_NUMBA=1 $(MAKE) test ARGS="$(CORE_TESTS)"

lint: $(VENV)/dev-installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Runs the tutorial too. Any warning, such as a broken link, is an error.
site: $(VENV)/dev-installed
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --conf-dir docs . build/site

install-check: $(VENV)/dev-installed
	$(BIN)/python .ci/check_install.py

# The oldest releases that pyproject.toml allows. Not all of them install on a Python after 3.12.
test-lowest:
	$(MAKE) test VENV=.venv-lowest CONSTRAINTS=constraints-lowest.txt

# The manual's examples for other RL libraries, which are too large for every run of the tests.
test-libraries:
	$(MAKE) .venv-libraries/test-installed VENV=.venv-libraries
	.venv-libraries/bin/python -m pip install --quiet -c $(CONSTRAINTS) torchrl tianshou skrl
	$(MAKE) test VENV=.venv-libraries ARGS="tests/package/test_examples.py -k libraries"

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("nvgym needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/core-installed: pyproject.toml $(CONSTRAINTS) | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable .
	@touch $@

$(VENV)/test-installed $(VENV)/dev-installed: $(VENV)/%-installed: pyproject.toml $(CONSTRAINTS) | $(VENV)/pyvenv.cfg
	$(INSTALL) --editable ".[$*]"
	@touch $@ $(VENV)/test-installed $(VENV)/core-installed
