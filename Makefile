# QGIS runs on the system's Python, whichever is first on PATH.
PYTHON ?= /usr/bin/python3
# Processes that share the tests. Each takes whole files, which keeps a file's costly fixtures in one place.
JOBS ?= 2
BIN := .venv/bin
PYTEST := -m pytest --numprocesses $(JOBS) --dist loadfile
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# Newer QGIS downloads Open Sans where it is missing.
PACKAGES := qgis python3-qgis qgis-providers python3-venv python3-pip python3-numba python3-scipy python3-gdal python3-pyproj \
	python3-h5py python3-matplotlib python3-yaml python3-ezdxf python3-openpyxl python3-distributed \
	fonts-open-sans rtklib gettext git poppler-utils xvfb xauth chromium
# sarkit asks for a newer numpy than Debian's, which must stay. These versions work with it.
CPHD := sarkit==1.4.1 jbpy==0.5.1 lxml==5.4.0 shapely==2.0.7
# Makes environments from conda-forge: micromamba or mamba.
CONDA ?= micromamba
WINDOWS_PYTHON := 3.12
FOR_WINDOWS := --quiet --target .windows/site --platform win_amd64 --python-version $(WINDOWS_PYTHON) --only-binary=:all:
GDAL_BUILD_PACKAGES := g++ libgdal-dev python3-dev

# $(call apt,PACKAGES) asks for sudo only when one of them is missing.
define apt
@if [ "$$(dpkg-query -W -f='$${db:Status-Status}\n' $1 2>/dev/null | grep -cx installed)" -lt $(words $1) ]; then \
	command -v apt-get > /dev/null || { echo "make installs with apt. For other systems, see docs/install.md."; exit 1; }; \
	$(SUDO) apt-get update && \
	$(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $1; \
fi
endef

# The clone is the package but may have any name, so Python and mypy reach it through a link called dikesar.
define link
mkdir -p $1/link && ln -sfn ../.. $1/link/dikesar
cd $1/lib/python3*/site-packages && echo ../../../link > dikesar.pth
printf '#!/bin/sh\nexec "$$(dirname "$$0")/python" -m dikesar "$$@"\n' > $1/bin/dikesar && chmod +x $1/bin/dikesar
endef

.PHONY: demo test test-current test-windows test-newest-qgis fuzz lint translations bench zip setup system conda
.NOTPARALLEL:

demo: setup
	$(BIN)/dikesar demo demo

test: lint
	$(BIN)/python $(PYTEST) $(ONLY)

# The engine on PyPI's newest packages. QGIS is not among them, so the tests that start it are left out.
test-current: .current/ready
	.current/bin/python $(PYTEST) --ignore tests/plugin --ignore tests/ui --ignore tests/install/test_zip.py $(ONLY)

# The engine on Python for Windows, under wine, against the same jobs on Linux.
test-windows: setup .windows/ready
	$(BIN)/python -m pytest tests/windows $(ONLY)

# First a new user's way to the demo's report, in that QGIS as it comes, and Qt 6's names. Then the plugin's tests, with all packages.
test-newest-qgis: .newest-qgis/ready
	$(CONDA) run -p $(CURDIR)/.newest-qgis python -m pytest tests/newest_qgis
	$(CONDA) run -p $(CURDIR)/.newest-qgis sh -c \
		'PYTHONPATH=$(CURDIR)/.newest-qgis/site:$$PYTHONPATH python $(PYTEST) tests/plugin tests/ui $(ONLY)'

# Feeds each parser damaged files for so many seconds. A failure names the seed and the damage.
SECONDS ?= 600
fuzz: setup
	FUZZ_SECONDS=$(SECONDS) $(BIN)/python -m pytest --numprocesses $(JOBS) -k damaged $(ONLY)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=.venv/link $(BIN)/mypy -p dikesar

# Python reads only the compiled catalogue, so that is committed beside its source.
translations: system
	for each in resources/locale/*/LC_MESSAGES/dikesar.po; do msgfmt --check-format --no-hash -o "$${each%.po}.mo" "$$each"; done

bench: setup .peers/ready
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

zip: $(if $(shell command -v $(PYTHON)),,system)
	$(PYTHON) .ci/plugin_zip.py

setup: .venv/ready

system:
	$(call apt,$(PACKAGES))

.venv/ready: requirements-dev.txt Makefile | system
	$(PYTHON) -m venv --system-site-packages .venv
	$(BIN)/python -m pip install --quiet -r requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps $(CPHD)
	$(call link,.venv)
	touch $@

# GDAL's bindings come last, without isolation or cache, so that they are built against this very numpy.
# Debian puts its own numpy's headers among Python's, where the compiler would find them first.
.current/ready: requirements.txt requirements-dev.txt | system
	$(call apt,$(GDAL_BUILD_PACKAGES))
	$(PYTHON) -m venv --clear .current
	.current/bin/python -m pip install --quiet --upgrade -r requirements.txt -r requirements-dev.txt distributed sarkit setuptools wheel
	CPPFLAGS="-I'$$(.current/bin/python -c 'import numpy; print(numpy.get_include())')'" \
		.current/bin/python -m pip install --quiet --no-build-isolation --no-cache-dir "gdal==$$(gdal-config --version)"
	$(call link,.current)
	touch $@

conda:
	@command -v $(CONDA) > /dev/null || { echo "This needs micromamba on the PATH, or CONDA=mamba."; exit 1; }

# gdal-wheel is a third party's build of GDAL, for this test only. Wine 8 lacks a function that _wmi needs.
.windows/ready: requirements.txt | conda .venv/ready
	$(call apt,wine wine64)
	rm -rf .windows
	CONDA_OVERRIDE_WIN=10 $(CONDA) create --quiet --yes --platform win-64 -p $(CURDIR)/.windows/python -c conda-forge python=$(WINDOWS_PYTHON)
	rm .windows/python/DLLs/_wmi.pyd
	$(BIN)/python -m pip install $(FOR_WINDOWS) -r requirements.txt
	$(BIN)/python -m pip install $(FOR_WINDOWS) --no-deps gdal-wheel
	touch $@

.newest-qgis/ready: requirements.txt requirements-dev.txt | conda system
	rm -rf .newest-qgis
	$(CONDA) create --quiet --yes -p $(CURDIR)/.newest-qgis -c conda-forge qgis pip
	.newest-qgis/bin/python -m pip install --quiet -r requirements-dev.txt
	.newest-qgis/bin/python -m pip install --quiet --target .newest-qgis/site -r requirements.txt psutil \
		"numpy==$$(.newest-qgis/bin/python -c 'import numpy; print(numpy.__version__)')"
	rm -r .newest-qgis/site/numpy* .newest-qgis/site/pyproj*
	.newest-qgis/bin/python -m pip install --quiet --target .newest-qgis/qt6 PyQt6
	touch $@

.peers/ready: tests/benchmarks/peers.txt | system
	$(PYTHON) -m venv .peers
	.peers/bin/python -m pip install --quiet -r $<
	touch $@
