/* What class_a.c needs of a board and its LoRaWAN stack. Write these over your own.
 * ../host/lorawan_board.c is one for Linux. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- The stack ---- */

/* False before the first join, and once the stack has given up on its session, as after many
 * unanswered link checks. */
bool board_joined(void);

/* Makes one attempt to join, and returns once it has succeeded or failed. */
void board_join(void);

/* How long the duty cycle forbids any uplink or join; 0 if one may go now. */
uint32_t board_duty_wait_ms(void);

/* Sends one unconfirmed uplink, and returns once its receive windows have closed.
 * False if the payload did not go out: at a slow rate, the stack's MAC commands can take its room.
 * Keep to data rates that carry 11 bytes. */
bool board_uplink(uint8_t port, const uint8_t *payload, size_t size);

/* Copies the downlink that those windows brought, once. Returns its size, or 0 if there was none,
 * or it was for another port, or is over `capacity`. */
size_t board_downlink(uint8_t port, uint8_t *payload, size_t capacity);

/* ---- The board ---- */

/* From a true source, such as the chip's generator or the radio's noise. A generator that is
 * seeded from the DevEUI, as some stacks' are, repeats after a reset. The node would then have its
 * old `boot`, and obey a stale command from the network's queue. */
uint32_t board_random(void);

uint32_t board_battery_mv(void);

/* The sensor stays at this level through sleep. It is often given the level that it has. */
void board_set_sensor(uint8_t level);
bool board_sensor_works(void);

/* Milliseconds on a clock that runs through sleep. It may wrap. */
uint32_t board_clock_ms(void);

/* Sleeps for `ms` or less, and keeps memory. For a sleep that does not, see ../radio/sleeper.c. */
void board_sleep(uint32_t ms);

#endif
