PYTHON ?= python3
PORT ?= 8000
RUN := .venv/bin/python -m
READY := .venv/installed

.PHONY: book test lint lab serve clean

book: $(READY) ## Execute what has changed and build _build/html
	$(RUN) booktools

test: book ## Run every test. The book comes first, or each process would build it
	$(RUN) pytest --numprocesses logical --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy

lab: $(READY)
	PATH="$(CURDIR)/.venv/bin:$$PATH" $(RUN) jupyterlab

serve: book
	$(RUN) http.server --bind 127.0.0.1 --directory _build/html $(PORT)

clean:
	rm -rf _build

# The marker is written last, so an interrupted installation starts again from nothing.
$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv --clear .venv
	$(RUN) pip install --quiet --no-deps -r requirements.txt
	$(RUN) pip install --quiet --no-deps --no-build-isolation -e .
	touch $@
