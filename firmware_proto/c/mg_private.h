/* What the library's sources share. Firmware includes only motegate.h. */
#ifndef MG_PRIVATE_H
#define MG_PRIVATE_H

#include "motegate.h"

/* MessagePack's type bytes. The FIX ones hold a count in their low bits. */
enum {
    MP_FIXMAP = 0x80,
    MP_FIXARRAY = 0x90,
    MP_FIXSTR = 0xa0,
    MP_NIL = 0xc0,
    MP_FLOAT32 = 0xca,
    MP_FLOAT64,
    MP_UINT8,
    MP_UINT16,
    MP_UINT32,
    MP_UINT64,
    MP_INT8,
    MP_INT16,
    MP_INT32,
    MP_INT64,
    MP_STR8 = 0xd9,
    MP_STR16,
    MP_STR32,
    MP_ARRAY16,
    MP_ARRAY32
};

#define MG_INT32_MAX 0x7fffffffUL

typedef struct {
    uint32_t boot, cmd, level, every_ms, lease_ms, fallback;
    bool is_probe, is_for_id;
} mg_command;

/* Reads a compact command, and whether it is for `id`. False if the bytes are anything else. */
bool mg_unpack_command(const uint8_t *message, size_t size, const char *id, mg_command *command);

/* In halves, because 64-bit arithmetic is large on small chips. */
typedef struct {
    uint32_t high, low;
} mg_uint64;

/* Whether `id` is exactly the decimal text of a 64-bit number, and if so, which. */
bool mg_id_number(const char *id, mg_uint64 *number);

enum { MG_DIGEST_SIZE = 32 };

/* HMAC-SHA-256, for a key of up to 64 bytes and a message of up to 8,000. */
void mg_hmac(const uint8_t *key, uint8_t key_size, const uint8_t *message, size_t size,
             uint8_t digest[MG_DIGEST_SIZE]);

#endif
