/* What sink.c and sleeper.c need of a board. Write the parts that yours uses, over its own drivers.
 * ../host/board.c is one for Linux. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The radio's longest packet: 32 on an nRF24, 61 on an RFM69. */
#ifndef BOARD_PACKET_MAX
#define BOARD_PACKET_MAX 32
#endif

/* Marks a variable that outlives deep sleep: RTC_DATA_ATTR on an ESP32. */
#ifndef BOARD_RETAINED
#define BOARD_RETAINED __attribute__((section("retained")))
#endif

/* ---- Both ---- */

/* Sends one packet: a sink's to every node, a node's to the sink. It may be lost.
 * The radio must keep its length: on an nRF24, turn dynamic payloads on. */
void board_radio_send(const uint8_t *packet, size_t size);

/* Copies one waiting packet, whose checksum the radio has passed. Returns its size, or 0. */
size_t board_radio_receive(uint8_t packet[BOARD_PACKET_MAX]);

/* Waits until a packet or serial byte may have come, or for `ms`. It may return at once. */
void board_idle(uint32_t ms);

/* ---- The sink ---- */

/* A waiting byte from the gateway, or -1. */
int board_serial_read(void);
void board_serial_write(uint8_t byte);

/* ---- The sleeper ---- */

/* A number under 128, as text, keeps messages shortest. */
const char *board_id(void);
uint32_t board_random(void);
int32_t board_battery_mv(void);

/* The sensor stays at this level through deep sleep. */
void board_set_sensor(uint8_t level);

/* Milliseconds on a clock that runs through deep sleep. It may wrap. */
uint32_t board_clock_ms(void);

/* Turns off the radio and all memory but the retained, and starts main() again after `ms`. */
void board_deep_sleep(uint32_t ms);

/* False after a reset or power-up, when retained memory holds nothing of worth. */
bool board_woke_from_sleep(void);

#endif
