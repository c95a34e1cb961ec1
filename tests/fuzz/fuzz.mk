# `make fuzz` runs each fuzzer for FUZZ_SECONDS; `make fuzz-c` and the like run one.
# A failing input is saved in build/fuzz/. Once it is fixed, move it to tests/fuzz/found/.
FUZZ_SECONDS ?= 600
FUZZ := build/fuzz
FUZZ_PYTHON = PYTHONPATH=$(FUZZ)/tools $(BIN)/python -m tests.fuzz.run
FUZZ_OPTIONS = -max_total_time=$(FUZZ_SECONDS) -timeout=20 -artifact_prefix=$(FUZZ)/$@- \
	-verbosity=0 -print_final_stats=1
PYTHON_FUZZERS := fuzz-decoder fuzz-framers fuzz-agreement

.PHONY: fuzz fuzz-c $(PYTHON_FUZZERS)

fuzz: fuzz-c $(PYTHON_FUZZERS)

fuzz-c: $(FUZZ)/reader $(FUZZ)/tools
	$(FUZZ_PYTHON) seed $(FUZZ)/$@
	$(FUZZ)/reader $(FUZZ)/$@ -max_len=1024 $(FUZZ_OPTIONS)

fuzz-decoder fuzz-agreement: FUZZ_BYTES = 600
fuzz-framers: FUZZ_BYTES = 2600
$(PYTHON_FUZZERS): fuzz-%: $(FUZZ)/tools
	$(FUZZ_PYTHON) seed $(FUZZ)/$@
	$(FUZZ_PYTHON) $* $(FUZZ)/$@ -max_len=$(FUZZ_BYTES) -len_control=0 $(FUZZ_OPTIONS)

$(FUZZ)/reader: tests/fuzz/reader.c $(wildcard firmware_proto/c/*.[ch])
	tests/install-packages tests/fuzz/packages.txt
	mkdir -p $(FUZZ)
	clang -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
		-Ifirmware_proto/c $(filter %.c,$^) -o $@

# Atheris has wheels for few platforms, so it stays out of the `dev` extra.
$(FUZZ)/tools: | $(VENV)/.dev
	$(BIN)/pip install --quiet --target $@ atheris==3.0.0
