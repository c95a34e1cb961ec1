/* Reading a compact command: [2, id, boot, cmd, level, every_ms, lease_ms, fallback, ...]. */
#include "mg_private.h"

enum { COMMAND_KIND = 2, COMMAND_ITEMS = 8 };

/* A failure sticks, so that it is checked once, at the end. */
typedef struct {
    const uint8_t *next;
    size_t left;
    bool failed;
} cursor;

/* The next 1, 2 or 4 bytes, big-endian. */
static uint32_t read_bytes(cursor *in, uint8_t count)
{
    uint32_t value = 0;
    if (count > in->left) {
        in->failed = true;
        return 0;
    }
    for (in->left -= count; count; count--)
        value = value << 8 | *in->next++;
    return value;
}

static uint8_t read_type(cursor *in)
{
    return (uint8_t)read_bytes(in, 1);
}

/* An IEEE 754 number that is whole and fits 32 bits. It is taken apart by hand, because many
 * chips have no 64-bit float, and a float library would double the size of this one. */
static bool read_float(cursor *in, bool is_64, uint32_t *value)
{
    uint32_t high = read_bytes(in, 4), low = is_64 ? read_bytes(in, 4) : 0;
    uint32_t magnitude = high & MG_INT32_MAX;
    uint32_t exponent = is_64 ? (magnitude >> 20) - 1023 : (magnitude >> 23) - 127;
    uint32_t digits = 0x80000000UL | (is_64 ? high << 11 | low >> 21 : high << 8);
    *value = 0;
    if (!magnitude && !low)
        return true;
    if (high != magnitude || exponent > 31 || low << 11)
        return false;
    *value = digits >> (31 - exponent);
    return *value << (31 - exponent) == digits;
}

/* The unsigned 32-bit integer that `type` begins, in any width. */
static uint32_t read_uint32_of(cursor *in, uint8_t type)
{
    uint8_t width = (uint8_t)(1 << (type & 3));
    uint32_t value = type;
    bool fits = type < MP_FIXMAP;
    if (type == MP_FLOAT32 || type == MP_FLOAT64) {
        fits = read_float(in, type == MP_FLOAT64, &value);
    } else if (type == MP_UINT64 || type == MP_INT64) {
        fits = read_bytes(in, 4) == 0;
        value = read_bytes(in, 4);
    } else if (type >= MP_UINT8 && type < MP_INT64) {
        value = read_bytes(in, width);
        fits = type < MP_INT8 || value >> (8 * width - 1) == 0;
    }
    if (!fits)
        in->failed = true;
    return value;
}

static uint32_t read_uint32(cursor *in)
{
    return read_uint32_of(in, read_type(in));
}

static bool skip_nil(cursor *in)
{
    return in->left && *in->next == MP_NIL && read_type(in);
}

static uint32_t read_array_length(cursor *in)
{
    uint8_t type = read_type(in);
    if (type == MP_ARRAY16 || type == MP_ARRAY32)
        return read_bytes(in, type == MP_ARRAY16 ? 2 : 4);
    return (type & 0xf0) == MP_FIXARRAY ? type & 0x0fU : 0;
}

static bool read_text_equal(cursor *in, uint32_t length, const char *text)
{
    bool equal = true;
    for (; length && !in->failed; length--) {
        char c = (char)read_type(in);
        equal = equal && *text && *text++ == c;
    }
    return equal && !*text;
}

static bool read_id_equal(cursor *in, const char *id)
{
    uint32_t high = 0, low;
    mg_uint64 own;
    uint8_t type = read_type(in);
    if (type == MP_NIL)
        return false;
    if ((type & 0xe0) == MP_FIXSTR)
        return read_text_equal(in, type & 0x1fU, id);
    if (type >= MP_STR8 && type <= MP_STR32)
        return read_text_equal(in, read_bytes(in, (uint8_t)(1 << (type - MP_STR8))), id);
    if (type == MP_UINT64 || type == MP_INT64) {
        high = read_bytes(in, 4);
        if (type == MP_INT64 && high > MG_INT32_MAX)
            in->failed = true;
        type = MP_UINT32;
    }
    low = read_uint32_of(in, type);
    return mg_id_number(id, &own) && own.high == high && own.low == low;
}

bool mg_id_number(const char *id, mg_uint64 *number)
{
    uint8_t bytes[8] = {0};
    cursor in = {bytes, sizeof bytes, false};
    if (!id[0] || (id[0] == '0' && id[1]))
        return false;
    for (; *id; id++) {
        uint16_t carry = (uint8_t)(*id - '0');
        if (carry > 9)
            return false;
        for (uint8_t i = sizeof bytes; i--; carry >>= 8) {
            carry = (uint16_t)(carry + bytes[i] * 10U);
            bytes[i] = (uint8_t)carry;
        }
        if (carry)
            return false;
    }
    number->high = read_bytes(&in, 4);
    number->low = read_bytes(&in, 4);
    return true;
}

bool mg_unpack_command(const uint8_t *message, size_t size, const char *id, mg_command *command)
{
    cursor in = {message, size, false};
    if (size > MG_COMMAND_MAX || read_array_length(&in) < COMMAND_ITEMS ||
        read_uint32(&in) != COMMAND_KIND)
        return false;
    command->is_for_id = read_id_equal(&in, id) || !*id;
    command->boot = read_uint32(&in);
    command->cmd = read_uint32(&in);
    command->is_probe = skip_nil(&in);
    command->level = command->is_probe ? 0 : read_uint32(&in);
    command->every_ms = read_uint32(&in);
    command->lease_ms = read_uint32(&in);
    command->fallback = read_uint32(&in);
    return !in.failed && command->cmd && command->every_ms && command->every_ms <= MG_INT32_MAX;
}
