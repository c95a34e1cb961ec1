/* The two serial framings. Both carry a message and then its CRC-32, little-endian. */
#include "motegate.h"

enum { CRC_SIZE = 4, COBS_LONGEST_RUN = 254, NOT_BASE64 = 64 };

/* Bit by bit: a table would cost 1 KB. */
static uint32_t crc32(const uint8_t *bytes, size_t size)
{
    uint32_t crc = 0xffffffffUL;
    while (size--) {
        crc ^= *bytes++;
        for (uint8_t bit = 0; bit < 8; bit++)
            crc = crc & 1 ? crc >> 1 ^ 0xedb88320UL : crc >> 1;
    }
    return ~crc;
}

/* ---- Writing ---- */

/* A message and its CRC, seen as one run of bytes. */
typedef struct {
    const uint8_t *message;
    size_t size;
    uint32_t crc;
} sealed;

static uint8_t byte_at(const sealed *in, size_t at)
{
    size_t crc_at = in->size - CRC_SIZE;
    return at < crc_at ? in->message[at] : (uint8_t)(in->crc >> 8 * (at - crc_at));
}

static void write_cobs(const sealed *in, mg_put *put, void *context)
{
    size_t at = 0;
    put(context, 0);
    for (;;) {
        uint8_t run = 0;
        while (run < COBS_LONGEST_RUN && at + run < in->size && byte_at(in, at + run))
            run++;
        put(context, (uint8_t)(run + 1));
        for (uint8_t i = 0; i < run; i++)
            put(context, byte_at(in, at++));
        if (at == in->size)
            break;
        if (run < COBS_LONGEST_RUN)
            at++;
    }
    put(context, 0);
}

static uint8_t to_base64(uint8_t value)
{
    if (value < 26)
        return (uint8_t)('A' + value);
    if (value < 52)
        return (uint8_t)('a' + value - 26);
    if (value < 62)
        return (uint8_t)('0' + value - 52);
    return value == 62 ? '+' : '/';
}

static void write_line(const sealed *in, mg_put *put, void *context)
{
    put(context, 'm');
    put(context, 'g');
    put(context, ' ');
    for (size_t at = 0; at < in->size; at += 3) {
        uint32_t group = 0;
        for (uint8_t i = 0; i < 3; i++)
            group = group << 8 | (at + i < in->size ? byte_at(in, at + i) : 0);
        for (uint8_t i = 0; i < 4; i++, group <<= 6)
            put(context, at + i <= in->size ? to_base64(group >> 18 & 0x3f) : '=');
    }
    put(context, '\n');
}

void mg_write(mg_framing framing, const uint8_t *message, size_t size, mg_put *put, void *context)
{
    sealed in = {message, size + CRC_SIZE, crc32(message, size)};
    if (framing == MG_COBS)
        write_cobs(&in, put, context);
    else
        write_line(&in, put, context);
}

/* ---- Reading ---- */

/* reader->state. A line's state also keeps how much of "mg " the last bytes spelled. */
enum { WAITING, IN_BODY, IN_PADDING, AT_END, TOO_LONG, PHASE = 0x0f, SAW_M = 0x10, SAW_MG = 0x20 };

static void restart(mg_reader *reader, uint8_t state)
{
    reader->state = state;
    reader->size = reader->count = reader->carry = 0;
}

static void keep(mg_reader *reader, uint8_t byte)
{
    if (reader->size < sizeof reader->message)
        reader->message[reader->size++] = byte;
    else
        reader->state = TOO_LONG;
}

/* Ends a frame. Returns its message's size, if it was whole and its CRC is right. */
static size_t finish(mg_reader *reader, bool is_whole)
{
    uint8_t size = reader->size;
    uint32_t crc = 0;
    restart(reader, WAITING);
    if (!is_whole || size <= CRC_SIZE)
        return 0;
    for (uint8_t i = 0; i < CRC_SIZE; i++)
        crc = crc << 8 | reader->message[--size];
    return crc == crc32(reader->message, size) ? size : 0;
}

/* `count` is what is left of the run. A run too long to end in a zero is too long to keep. */
static size_t read_cobs(mg_reader *reader, uint8_t byte)
{
    if (byte == 0)
        return finish(reader, reader->state == IN_BODY && reader->count == 0);
    if (reader->count) {
        reader->count--;
        keep(reader, byte);
        return 0;
    }
    if (reader->state == WAITING)
        reader->state = IN_BODY;
    else
        keep(reader, 0);
    reader->count = (uint8_t)(byte - 1);
    return 0;
}

static uint8_t from_base64(uint8_t c)
{
    if (c >= 'A' && c <= 'Z')
        return (uint8_t)(c - 'A');
    if (c >= 'a' && c <= 'z')
        return (uint8_t)(c - 'a' + 26);
    if (c >= '0' && c <= '9')
        return (uint8_t)(c - '0' + 52);
    return c == '+' ? 62 : c == '/' ? 63 : NOT_BASE64;
}

/* `carry` holds the last digit, of which `count` bits are still to be used. */
static void keep_digit(mg_reader *reader, uint8_t digit)
{
    if (reader->count) {
        reader->count = (uint8_t)(reader->count - 2);
        keep(reader, (uint8_t)((reader->carry << 6 | digit) >> reader->count));
    } else {
        reader->count = 6;
    }
    reader->carry = digit;
}

static size_t read_line(mg_reader *reader, uint8_t byte)
{
    uint8_t saw = reader->state & (SAW_M | SAW_MG), phase = reader->state & PHASE;
    uint8_t digit = from_base64(byte);
    bool in_message = phase != WAITING && phase != TOO_LONG;
    if (byte == '\n')
        return finish(reader, in_message && reader->count != 6);
    reader->state = phase;
    if (saw == SAW_MG && byte == ' ')
        restart(reader, IN_BODY);
    else if (phase == IN_BODY && digit != NOT_BASE64)
        keep_digit(reader, digit);
    else if (in_message && phase != AT_END && byte == '=')
        reader->state = IN_PADDING;
    else if (in_message && (byte == ' ' || (byte >= '\t' && byte <= '\r')))
        reader->state = AT_END;
    else
        reader->state = WAITING;
    if (byte == 'm')
        reader->state |= SAW_M;
    else if (byte == 'g' && saw == SAW_M)
        reader->state |= SAW_MG;
    return 0;
}

size_t mg_read(mg_reader *reader, mg_framing framing, uint8_t byte)
{
    return framing == MG_COBS ? read_cobs(reader, byte) : read_line(reader, byte);
}
