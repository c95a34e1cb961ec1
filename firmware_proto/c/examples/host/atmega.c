/* An ATmega328P at 16 MHz, emulated by simavr and paced by the wall clock.
 *
 *     atmega FIRMWARE.elf PORT [A0_MV]
 *
 * PORT becomes a link to the chip's serial port. Pin A0 is at A0_MV, or else at 541 mV, which is a
 * battery of 3 V through the example's divider.
 *
 * SIGUSR1 presses its reset button. The EEPROM survives that. */
#define _GNU_SOURCE
#include <err.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include <avr_adc.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include "port.h"

enum { CLOCK_HZ = 16000000, SUPPLY_MV = 5000, USUAL_A0_MV = 541, SLICE_MS = 4 };

static volatile sig_atomic_t reset_pressed;
static bool uart_has_room;
static int port;

static void press_reset(int signal)
{
    reset_pressed = signal;
}

static void on_output(avr_irq_t *irq, uint32_t value, void *unused)
{
    uint8_t byte = (uint8_t)value;
    ssize_t lost_if_nobody_reads = write(port, &byte, 1);
    (void)irq, (void)unused, (void)lost_if_nobody_reads;
}

static void on_flow(avr_irq_t *irq, uint32_t value, void *unused)
{
    (void)unused;
    if (value)
        uart_has_room = irq->irq == UART_IRQ_OUT_XON;
}

/* The main loop does all the waiting. */
static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles)
{
    (void)chip, (void)cycles;
}

static avr_irq_t *uart(avr_t *chip, int line)
{
    return avr_io_getirq(chip, AVR_IOCTL_UART_GETIRQ('0'), line);
}

static avr_t *make_chip(const char *path)
{
    static elf_firmware_t firmware;
    uint32_t no_flags = 0;
    avr_t *chip = avr_make_mcu_by_name("atmega328p");
    if (!chip || elf_read_firmware(path, &firmware) || !firmware.flashsize)
        errx(2, "%s: not an ELF file for an ATmega328P", path);
    avr_init(chip);
    avr_load_firmware(chip, &firmware);
    chip->frequency = CLOCK_HZ;
    chip->vcc = chip->avcc = SUPPLY_MV;
    chip->sleep = skip_sleep;
    avr_ioctl(chip, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(uart(chip, UART_IRQ_OUTPUT), on_output, NULL);
    avr_irq_register_notify(uart(chip, UART_IRQ_OUT_XON), on_flow, NULL);
    avr_irq_register_notify(uart(chip, UART_IRQ_OUT_XOFF), on_flow, NULL);
    return chip;
}

static double now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void run_slice(avr_t *chip)
{
    avr_cycle_count_t end = chip->cycle + CLOCK_HZ / 1000 * SLICE_MS;
    uint8_t byte;
    while (uart_has_room && read(port, &byte, 1) == 1)
        avr_raise_irq(uart(chip, UART_IRQ_INPUT), byte);
    while (chip->cycle < end) {
        int state = avr_run(chip);
        if (state == cpu_Done || state == cpu_Crashed)
            errx(1, "the chip stopped at 0x%x", (unsigned)chip->pc);
    }
}

int main(int count, char **arguments)
{
    if (count != 3 && count != 4)
        errx(2, "usage: atmega FIRMWARE.elf PORT [A0_MV]");
    avr_t *chip = make_chip(arguments[1]);
    avr_raise_irq(avr_io_getirq(chip, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0),
                  count == 4 ? (uint32_t)atoi(arguments[3]) : USUAL_A0_MV);
    signal(SIGUSR1, press_reset);
    port = open_port(arguments[2]);
    for (double chip_s = now_s();;) {
        if (reset_pressed) {
            reset_pressed = uart_has_room = false;
            avr_reset(chip);
        }
        avr_cycle_count_t began = chip->cycle;
        run_slice(chip);
        chip_s += (double)(chip->cycle - began) / CLOCK_HZ;
        double ahead_ms = (chip_s - now_s()) * 1000;
        if (ahead_ms >= 1)
            poll(NULL, 0, (int)ahead_ms);
    }
}
