# Raspberry Pi OS 12 has Python 3.11, and 13 has Python 3.13.
BUNDLE_MACHINE ?= aarch64
BUNDLE_PYTHONS ?= 3.11 3.13

.PHONY: bundle

bundle: | $(BIN)/pip
	deploy/bundle.sh $(BIN)/pip dist $(BUNDLE_MACHINE) $(BUNDLE_PYTHONS)
