# Builds the examples, and what runs them without a board, into BUILD.
# From the top of the project: make -f firmware_proto/c/examples/Makefile
HERE := $(dir $(lastword $(MAKEFILE_LIST)))
BUILD ?= build/examples
FRAMING ?= MG_COBS
ARDUINO ?= /usr/share/arduino/hardware/arduino/avr

LIBRARY := $(wildcard $(HERE)../*.[ch])
FLAGS := -Wall -Wextra -Werror -I$(HERE).. -DFRAMING=$(FRAMING) $(DEFINES)
CORE := $(ARDUINO)/cores/arduino
CORE_SOURCES := abi.cpp HardwareSerial.cpp HardwareSerial0.cpp hooks.c main.cpp Print.cpp \
	wiring.c wiring_analog.c wiring_digital.c
# Debian's core does not build without DECIMAL_DIG.
AVR_GCC := avr-gcc -mmcu=atmega328p -Os -ffunction-sections -fdata-sections -DF_CPU=16000000L \
	-DDECIMAL_DIG=__DECIMAL_DIG__ -I$(CORE) -I$(ARDUINO)/variants/standard \
	-I$(ARDUINO)/libraries/EEPROM/src
AVR_OBJECTS := $(patsubst %,$(BUILD)/avr/%.o,SerialNode.ino $(CORE_SOURCES) \
	$(notdir $(filter %.c,$(LIBRARY))))

.PHONY: all arduino radio lorawan
all: arduino radio lorawan
arduino: $(BUILD)/SerialNode.elf $(BUILD)/atmega
radio: $(BUILD)/sink $(BUILD)/sleeper
lorawan: $(BUILD)/class_a

$(BUILD)/sink $(BUILD)/sleeper: $(BUILD)/%: $(HERE)radio/%.c $(HERE)radio/board.h \
		$(HERE)host/board.c $(HERE)host/port.c $(LIBRARY) | $(BUILD)/avr
	$(CC) -std=c99 $(FLAGS) $(filter %.c,$^) -o $@

# With a bench's short waits.
$(BUILD)/class_a: $(HERE)lorawan/class_a.c $(HERE)lorawan/board.h $(HERE)host/lorawan_board.c \
		$(HERE)host/port.c $(LIBRARY) | $(BUILD)/avr
	$(CC) -std=c99 $(FLAGS) -DFIRST_EVERY_MS=500 -DRETRY_MS=20 $(filter %.c,$^) -o $@

# simavr's pkg-config file is broken on Debian.
$(BUILD)/atmega: $(HERE)host/atmega.c $(HERE)host/port.c | $(BUILD)/avr
	$(CC) -O2 $(FLAGS) -isystem /usr/include/simavr $^ -lsimavr -o $@

$(BUILD)/SerialNode.elf: $(AVR_OBJECTS)
	$(AVR_GCC) -Wl,--gc-sections $^ -o $@

$(BUILD)/avr/%.ino.o: $(HERE)SerialNode/%.ino $(LIBRARY) | $(BUILD)/avr
	$(AVR_GCC) $(FLAGS) -std=gnu++11 -include Arduino.h -x c++ -c $< -o $@
$(BUILD)/avr/%.c.o: $(HERE)../%.c $(LIBRARY) | $(BUILD)/avr
	$(AVR_GCC) $(FLAGS) -std=c99 -c $< -o $@
$(BUILD)/avr/%.c.o: $(CORE)/%.c | $(BUILD)/avr
	$(AVR_GCC) -c $< -o $@
$(BUILD)/avr/%.cpp.o: $(CORE)/%.cpp | $(BUILD)/avr
	$(AVR_GCC) -std=gnu++11 -fno-exceptions -c $< -o $@

$(BUILD)/avr:
	mkdir -p $@
