/* A board made of a Linux process, to try sink.c and sleeper.c without hardware.
 *
 *     sink AIR PORT       AIR is a folder; PORT becomes a link to the sink's serial port
 *     sleeper AIR ID
 *
 * A radio is a socket in AIR, and is heard by all of the other kind there. Deep sleep runs the
 * program afresh, so nothing but retained memory survives it, and the radio hears nothing. */
#define _GNU_SOURCE
#include "../radio/board.h"

#include <err.h>
#include <glob.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#include "port.h"

#define RETAINED_FD "BOARD_RETAINED_FD"

/* The linker marks the section's ends. The sink has none. */
extern char __start_retained[] __attribute__((weak)), __stop_retained[] __attribute__((weak));

static char **arguments;
static struct sockaddr_un own = {.sun_family = AF_UNIX};
static int radio, port = -1;

static size_t retained_size(void)
{
    return (size_t)(__stop_retained - __start_retained);
}

static void open_radio(const char *kind)
{
    int room = sizeof own.sun_path;
    if (snprintf(own.sun_path, room, "%s/%s-%d", arguments[1], kind, (int)getpid()) >= room)
        errx(2, "%s: the name is too long for a socket", arguments[1]);
    unlink(own.sun_path);
    radio = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (bind(radio, (struct sockaddr *)&own, sizeof own))
        err(1, "%s", arguments[1]);
}

__attribute__((constructor)) static void power_up(int count, char **given)
{
    bool is_sink = retained_size() == 0;
    if (count != 3)
        errx(2, "usage: %s AIR %s", given[0], is_sink ? "PORT" : "ID");
    arguments = given;
    open_radio(is_sink ? "sink" : "node");
    if (is_sink)
        port = open_port(given[2]);
    if (board_woke_from_sleep()) {
        int memory = atoi(getenv(RETAINED_FD));
        if (pread(memory, __start_retained, retained_size(), 0) < 0)
            err(1, "cannot read retained memory");
        close(memory);
    }
}

void board_radio_send(const uint8_t *packet, size_t size)
{
    char pattern[sizeof own.sun_path];
    glob_t hearers;
    if (size > BOARD_PACKET_MAX)
        errx(1, "a packet of %zu bytes does not fit the radio", size);
    snprintf(pattern, sizeof pattern, "%s/%s-*", arguments[1], port < 0 ? "sink" : "node");
    glob(pattern, 0, NULL, &hearers);
    for (size_t i = 0; i < hearers.gl_pathc; i++) {
        struct sockaddr_un to = {.sun_family = AF_UNIX};
        snprintf(to.sun_path, sizeof to.sun_path, "%s", hearers.gl_pathv[i]);
        sendto(radio, packet, size, 0, (struct sockaddr *)&to, sizeof to);
    }
    globfree(&hearers);
}

size_t board_radio_receive(uint8_t packet[BOARD_PACKET_MAX])
{
    ssize_t size = recv(radio, packet, BOARD_PACKET_MAX, 0);
    return size < 0 ? 0 : (size_t)size;
}

void board_idle(uint32_t ms)
{
    struct pollfd inputs[] = {{radio, POLLIN, 0}, {port, POLLIN, 0}};
    poll(inputs, 2, (int)ms);
}

int board_serial_read(void)
{
    uint8_t byte;
    return read(port, &byte, 1) == 1 ? byte : -1;
}

void board_serial_write(uint8_t byte)
{
    ssize_t lost_if_nobody_reads = write(port, &byte, 1);
    (void)lost_if_nobody_reads;
}

const char *board_id(void)
{
    return arguments[2];
}

uint32_t board_random(void)
{
    uint32_t number;
    if (getentropy(&number, sizeof number))
        err(1, "cannot get a random number");
    return number;
}

int32_t board_battery_mv(void)
{
    return 3000;
}

void board_set_sensor(uint8_t level)
{
    (void)level;
}

uint32_t board_clock_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000 + (uint32_t)(now.tv_nsec / 1000000);
}

void board_deep_sleep(uint32_t ms)
{
    char name[16];
    int memory = memfd_create("retained", 0);
    if (write(memory, __start_retained, retained_size()) < 0)
        err(1, "cannot keep retained memory");
    snprintf(name, sizeof name, "%d", memory);
    setenv(RETAINED_FD, name, 1);
    close(radio);
    unlink(own.sun_path);
    poll(NULL, 0, (int)ms);
    execv("/proc/self/exe", arguments);
    err(1, "cannot wake");
}

bool board_woke_from_sleep(void)
{
    return getenv(RETAINED_FD) != NULL;
}
