/* The node's side of the motegate wire: its rules, the compact and tiny forms, both framings, and
 * signing.
 *
 * C99, freestanding. No heap, no stdio, no globals, no clock and no floating-point arithmetic.
 * The caller owns all memory. No call blocks, and none costs more than a few passes over the
 * bytes that it is given. Calls on one object must not overlap, so keep them out of interrupts.
 *
 * A node's loop:
 *
 *     mg_elapse(&node, ms_since_last_time, new_boot);
 *     for each message received:  mg_take(&node, message, size);
 *     set the sensor to mg_level(&node);
 *     if (mg_report_due(&node))   mg_pack_report(...), mg_add_...(...), and send it;
 *     listen for a round trip; then sleep, if you like, for mg_wake_in_ms(&node).
 *
 * On a serial line, mg_read finds the messages and mg_write frames them. A packet radio or an
 * MQTT client carries them as they are. On LoRaWAN, mg_pack_tiny takes mg_pack_report's place. */
#ifndef MOTEGATE_H
#define MOTEGATE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define MG_ID_MAX 64          /* characters in an id */
#define MG_COMMAND_MAX 192    /* bytes in a command, before framing */
#define MG_REPORT_MAX 512     /* bytes in a report, before framing */
#define MG_BARE_REPORT_MAX 85 /* the same with no key added; 20 if the id is a number under 128 */
#define MG_TINY_SIZE 11       /* bytes in a tiny report with no key added */
#define MG_KEY_SIZE 16        /* bytes in a signing key */
#define MG_SIGNATURE_SIZE 7   /* bytes that signing puts before a message */

typedef enum {
    MG_OK,      /* done; from mg_take, a new command was taken */
    MG_RENEWED, /* the current command again: only its lease has restarted */
    MG_IGNORED, /* a command for another id or boot, or with an older number */
    MG_INVALID, /* not a compact command, or an argument out of range */
    MG_NO_SPACE /* it does not fit */
} mg_status;

/* ---- The node's rules ---- */

/* One node's whole state; its members are private. It holds no pointer, so it may be copied, or
 * kept in RTC memory through deep sleep. */
typedef struct {
    uint32_t boot, n, cmd, every_ms;
    uint32_t report_in_ms;
    uint32_t lease_left_ms; /* 0: no lease */
    uint8_t level, top_level, fallback;
    char id[MG_ID_MAX + 1];
} mg_node;

/* Gives a number that differs at every call, across resets too: a truly random one, or a counter
 * in flash. It is called once at boot, and once whenever a lease runs out. */
typedef uint32_t mg_new_boot(void);

/* Begins a boot at `level`, with a report due at once. Do not call it on waking from deep sleep.
 * `id` is copied: 1 to 64 of A-Z a-z 0-9 _ . : - or NULL, where a port or topic names the node.
 * One that spells a number, such as "17", travels as that number, which is shorter.
 * MG_INVALID: a bad id, `level` above `top_level`, or `every_ms` outside 1 to 2^31 - 1.
 * The node must not be used then. */
mg_status mg_start(mg_node *node, const char *id, uint8_t top_level, uint8_t level,
                   uint32_t every_ms, mg_new_boot *new_boot);

/* Tells the node how much time has passed, asleep or awake, since mg_start or the last call.
 * If its lease runs out, its level may rise, and a report falls due. Call it before mg_take. */
void mg_elapse(mg_node *node, uint32_t elapsed_ms, mg_new_boot *new_boot);

/* Applies one message, without its framing. Any bytes are safe. After MG_OK the level may have
 * changed, and a report is due. MG_IGNORED and MG_INVALID change nothing, and are normal. */
mg_status mg_take(mg_node *node, const uint8_t *message, size_t size);

/* The level at which the sensor should be now. 0 is off. */
uint8_t mg_level(const mg_node *node);

/* Whether to send a report now. A node with news may send one at any other time too. */
bool mg_report_due(const mg_node *node);

/* How long until the next report or the end of the lease, whichever is first. */
uint32_t mg_wake_in_ms(const mg_node *node);

/* ---- Reports ---- */

/* A report in the caller's buffer, which must outlive it. Send `size` bytes from `bytes`. */
typedef struct {
    uint8_t *bytes;
    size_t size;
    size_t capacity, map_at; /* private */
} mg_report;

/* Packs the next report into `buffer`, counts it, and restarts the report timer.
 * `level` is what the sensor gives now: mg_level(node), unless it is still warming up.
 * MG_NO_SPACE: the node is unchanged and the report empty. MG_BARE_REPORT_MAX always suffices. */
mg_status mg_pack_report(mg_node *node, uint8_t level, uint8_t *buffer, size_t capacity,
                         mg_report *report);

/* The one reading that a tiny report has room for. */
typedef enum {
    MG_NO_READING,
    MG_MV,       /* 1 to 32,767; any other value is sent as no reading */
    MG_PCT_X100, /* hundredths of a percent; the gateway ignores and names one over 10,000 */
    MG_MAX_LEVEL /* 0 to 255. Send it in every report for as long as the sensor is limited. */
} mg_reading;

/* As mg_pack_report, in the tiny form: MG_TINY_SIZE bytes, for LoRaWAN. It has no id and no
 * counter, since the network gives both, so start the node with a NULL id and keep to this form.
 * Where the data rate has room, give a larger buffer and add keys as below.
 * MG_INVALID: the node has an id, or `level` or its top level is over 30.
 * MG_NO_SPACE: `capacity` is under MG_TINY_SIZE. Either way the node is unchanged and the report
 * empty. */
mg_status mg_pack_tiny(mg_node *node, uint8_t level, mg_reading reading, uint32_t value,
                       uint8_t *buffer, size_t capacity, mg_report *report);

/* Each adds an optional key, such as "mv", "pct", "temp_c", "x", "acc_m", "hw" or "max_level".
 * Add "mv" and then "pct" before the others: in a compact report they then travel without names.
 * MG_NO_SPACE: the buffer is full, or the map has 15 keys, or a key or text is over 255 bytes.
 * The report is then as it was, and can still be sent. */
mg_status mg_add_int(mg_report *report, const char *key, int32_t value);
mg_status mg_add_float(mg_report *report, const char *key, float value);
mg_status mg_add_text(mg_report *report, const char *key, const char *value);

/* Adds the key "data". Keys added after MG_OK go inside it, as the node's own measurements. */
mg_status mg_open_data(mg_report *report);

/* ---- Signing ---- */

/* A node that signs calls these two in place of mg_take and of sending a report as it is. `key` is
 * what `motegate key` prints. Its `mg_new_boot` must never repeat itself, or a recorded command
 * would be obeyed again. Each call hashes four blocks of SHA-256 or more. */

/* As mg_take. MG_INVALID: also a message that this key did not sign. MG_RENEWED still shows that
 * the gateway has answered, but only a new command restarts the lease. After MG_OK the node may
 * have begun a new boot. */
mg_status mg_take_signed(mg_node *node, const uint8_t key[MG_KEY_SIZE], const uint8_t *message,
                         size_t size, mg_new_boot *new_boot);

/* Signs the `size` bytes at buffer + MG_SIGNATURE_SIZE, and returns how many to send from `buffer`.
 * The buffer must be no larger than MG_REPORT_MAX.
 *
 *     mg_pack_report(&node, level, buffer + MG_SIGNATURE_SIZE, sizeof buffer - MG_SIGNATURE_SIZE,
 *                    &report);
 *     mg_add_int(&report, "mv", mv);
 *     send(buffer, mg_sign(key, buffer, report.size)); */
size_t mg_sign(const uint8_t key[MG_KEY_SIZE], uint8_t *buffer, size_t size);

/* ---- Serial lines ---- */

/* The site file's `framing`. MG_LINES is `mg` lines, which can share a console with text. */
typedef enum { MG_COBS, MG_LINES } mg_framing;

/* Finds messages among other bytes. It must begin as all zeros, and holds no pointer. */
typedef struct {
    uint8_t message[MG_COMMAND_MAX + 4];
    uint8_t size, state, count, carry; /* private */
} mg_reader;

/* Takes one received byte. Returns 0, or the size of a message that this byte completes: it is in
 * reader->message until the next call. Other text is skipped, as is a damaged message, or one
 * over MG_COMMAND_MAX bytes. Keep to one framing for each reader. */
size_t mg_read(mg_reader *reader, mg_framing framing, uint8_t byte);

/* Sends one byte. `context` is whatever was given to mg_write. */
typedef void mg_put(void *context, uint8_t byte);

/* Frames one message and hands it to `put`, a byte at a time, so no second buffer is needed. */
void mg_write(mg_framing framing, const uint8_t *message, size_t size, mg_put *put, void *context);

#ifdef __cplusplus
}
#endif

#endif
