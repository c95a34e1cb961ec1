/* A board and a LoRaWAN network made of a Linux process, to try class_a.c without either.
 *
 *     class_a PORT        PORT becomes a link to a serial port, which stands for the network
 *
 * Each uplink is a frame on that port. The last frame written to it is the next uplink's downlink.
 * The receive window and the duty cycle are far shorter than real ones, and a node that breaks the
 * duty cycle is stopped. The first uplink at each new level fails, as if MAC commands had taken its
 * room. SIGUSR1 takes the network away, or brings it back. SIGUSR2 breaks the sensor, or mends it.
 * The sensor's levels and the joins are printed. */
#define _GNU_SOURCE
#include "../lorawan/board.h"

#include <err.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "motegate.h"
#include "port.h"

enum { WINDOW_MS = 150, DUTY_MS = 60, UPLINK_MAX = 11, APPLICATION_PORT = 10 };

static volatile sig_atomic_t network_gone, sensor_broken, joined;
static int line, last_level = -1;
static bool crowded;
static uint32_t sent_ms;
static uint8_t downlink[MG_COMMAND_MAX];
static size_t downlink_size;

static void on_signal(int signal)
{
    if (signal == SIGUSR1) {
        network_gone = !network_gone;
        joined = false;
    } else {
        sensor_broken = !sensor_broken;
    }
}

__attribute__((constructor)) static void power_up(int count, char **given)
{
    if (count != 2)
        errx(2, "usage: %s PORT", given[0]);
    setlinebuf(stdout);
    signal(SIGUSR1, on_signal);
    signal(SIGUSR2, on_signal);
    line = open_port(given[1]);
    sent_ms = board_clock_ms() - DUTY_MS;
}

static void transmit(void)
{
    if (board_duty_wait_ms())
        errx(1, "the node broke the duty cycle");
    sent_ms = board_clock_ms();
}

static void put(void *context, uint8_t byte)
{
    ssize_t lost_if_nobody_reads = write(line, &byte, 1);
    (void)context, (void)lost_if_nobody_reads;
}

/* Whether a frame has come. It replaces any that was waiting. */
static bool read_line(void)
{
    static mg_reader reader;
    bool came = false;
    for (uint8_t byte; read(line, &byte, 1) == 1;) {
        size_t size = mg_read(&reader, FRAMING, byte);
        if (size) {
            memcpy(downlink, reader.message, downlink_size = size);
            came = true;
        }
    }
    return came;
}

bool board_joined(void)
{
    return joined;
}

void board_join(void)
{
    transmit();
    joined = !network_gone;
    puts(joined ? "joined" : "no answer to a join");
}

uint32_t board_duty_wait_ms(void)
{
    uint32_t since_ms = board_clock_ms() - sent_ms;
    return since_ms < DUTY_MS ? DUTY_MS - since_ms : 0;
}

bool board_uplink(uint8_t port, const uint8_t *payload, size_t size)
{
    struct pollfd input = {line, POLLIN, 0};
    uint32_t waited_ms;
    if (port != APPLICATION_PORT || size > UPLINK_MAX)
        errx(1, "an uplink of %zu bytes on port %d", size, port);
    transmit();
    if (crowded) {
        puts("an uplink was crowded out");
        crowded = false;
        return false;
    }
    read_line();
    mg_write(FRAMING, payload, size, put, NULL);
    while (!read_line() && (waited_ms = board_clock_ms() - sent_ms) < WINDOW_MS)
        poll(&input, 1, (int)(WINDOW_MS - waited_ms));
    return true;
}

size_t board_downlink(uint8_t port, uint8_t *payload, size_t capacity)
{
    size_t size = port == APPLICATION_PORT && downlink_size <= capacity ? downlink_size : 0;
    memcpy(payload, downlink, size);
    downlink_size = 0;
    return size;
}

uint32_t board_random(void)
{
    uint32_t number;
    if (getentropy(&number, sizeof number))
        err(1, "cannot get a random number");
    return number;
}

uint32_t board_battery_mv(void)
{
    return 3600;
}

void board_set_sensor(uint8_t level)
{
    if (level != last_level) {
        printf("level %d\n", last_level = level);
        crowded = true;
    }
}

bool board_sensor_works(void)
{
    return !sensor_broken;
}

uint32_t board_clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000 + (uint32_t)(now.tv_nsec / 1000000);
}

void board_sleep(uint32_t ms)
{
    poll(NULL, 0, (int)ms);
}
