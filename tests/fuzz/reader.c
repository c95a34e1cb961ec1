/* libFuzzer's entry to the C library. Buffers are on the heap and of exact size, so that
 * AddressSanitizer sees one byte too many. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "motegate.h"

enum { TOP_LEVEL = 3 };

static uint32_t vectors_boot(void)
{
    return 0x12345678;
}

static void *copy_of(const void *bytes, size_t size)
{
    return memcpy(malloc(size), bytes, size);
}

static void take(mg_node *node, const uint8_t *message, size_t size)
{
    uint8_t *exact = copy_of(message, size);
    mg_node before;
    memcpy(&before, node, sizeof before);
    mg_status status = mg_take(node, exact, size);
    if (status == MG_IGNORED || status == MG_INVALID)
        assert(memcmp(&before, node, sizeof before) == 0);
    assert(status == MG_OK ? mg_report_due(node) : mg_level(node) == mg_level(&before));
    assert(mg_level(node) <= TOP_LEVEL);
    free(exact);
}

/* The input is taken with no tag, with a good one, and then again with that, as a replay. */
static void take_signed(const uint8_t *message, size_t size)
{
    static const uint8_t key[MG_KEY_SIZE] = {1};
    uint8_t *exact = copy_of(message, size), *buffer = malloc(MG_SIGNATURE_SIZE + size);
    mg_node node, before;
    memset(&node, 0, sizeof node);
    mg_start(&node, "7", TOP_LEVEL, 1, 1000, vectors_boot);
    assert(mg_take_signed(&node, key, exact, size, vectors_boot) == MG_INVALID);
    memcpy(buffer + MG_SIGNATURE_SIZE, message, size);
    size = mg_sign(key, buffer, size);
    mg_take_signed(&node, key, buffer, size, vectors_boot);
    mg_elapse(&node, node.lease_left_ms > 1, vectors_boot);
    memcpy(&before, &node, sizeof before);
    mg_take_signed(&node, key, buffer, size, vectors_boot);
    assert(memcmp(&before, &node, sizeof before) == 0);
    node.cmd = INT32_MAX; /* from 0, no number that rule 9 applies to is newer */
    mg_take_signed(&node, key, buffer, size, vectors_boot);
    assert(node.cmd == INT32_MAX || node.cmd == 0);
    free(exact);
    free(buffer);
}

static void read_stream(mg_node *node, mg_framing framing, const uint8_t *bytes, size_t size)
{
    mg_reader *reader = calloc(1, sizeof *reader);
    for (size_t at = 0; at < size; at++) {
        size_t found = mg_read(reader, framing, bytes[at]);
        assert(found <= MG_COMMAND_MAX);
        if (found)
            take(node, reader->message, found);
    }
    free(reader);
}

typedef struct {
    mg_reader reader;
    mg_framing framing;
    size_t found;
} loopback;

static void put_back(void *context, uint8_t byte)
{
    loopback *line = context;
    line->found = mg_read(&line->reader, line->framing, byte);
}

/* Whatever came before it, a frame arrives whole, unless it is too long. */
static void survive_noise(mg_framing framing, const uint8_t *bytes, size_t size)
{
    loopback line = {.framing = framing};
    for (size_t at = 0; at < size; at++)
        put_back(&line, bytes[at]);
    mg_write(framing, bytes, size, put_back, &line);
    assert(line.found == (size <= MG_COMMAND_MAX ? size : 0));
    assert(memcmp(line.reader.message, bytes, line.found) == 0);
}

/* The input chooses the buffer's size, and its zero-ended pieces are the keys. A node with no id
 * sends the tiny form, whose first bytes no key may change. */
static void fill_report(mg_node *node, bool is_tiny, const char *keys, size_t size)
{
    size_t capacity = (uint8_t)keys[0] * 3U;
    uint8_t *buffer = malloc(capacity);
    mg_report report;
    if (is_tiny)
        mg_pack_tiny(node, mg_level(node), (mg_reading)(size % 4), (uint32_t)size << size % 23,
                     buffer, capacity, &report);
    else
        mg_pack_report(node, mg_level(node), buffer, capacity, &report);
    for (const char *key = keys + 1; key < keys + size; key += strlen(key) + 1) {
        size_t size_before = report.size;
        uint8_t *before = copy_of(buffer, size_before);
        uint8_t choice = (uint8_t)key[0];
        mg_status status = choice % 4 == 0   ? mg_add_int(&report, key, (int32_t)(~0U << choice / 8))
                           : choice % 4 == 1 ? mg_add_float(&report, key, choice)
                           : choice % 4 == 2 ? mg_add_text(&report, key, key)
                                             : mg_open_data(&report);
        assert(report.size <= capacity && report.size <= MG_REPORT_MAX);
        if (status != MG_OK)
            assert(report.size == size_before && memcmp(before, buffer, size_before) == 0);
        if (is_tiny && report.size)
            assert(memcmp(before, buffer, MG_TINY_SIZE) == 0);
        free(before);
    }
    free(buffer);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    char *text = memcpy(calloc(size + 1, 1), bytes, size);
    const char *ids[] = {NULL, "7", "oak-1", "18446744073709551615", text};
    mg_node node, other;
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++) {
        memset(&other, 0, sizeof other);
        if (mg_start(&other, ids[i], TOP_LEVEL, 1, 1000, vectors_boot) != MG_OK)
            continue;
        memcpy(&node, &other, sizeof node);
        take(&node, bytes, size);
        take(&node, bytes, size);
        mg_elapse(&node, (uint32_t)size << size % 32, vectors_boot);
    }
    take_signed(bytes, size);
    fill_report(&node, false, text, size);
    mg_start(&other, NULL, 30, (uint8_t)(size % 31), 1000, vectors_boot);
    fill_report(&other, true, text, size);
    for (mg_framing framing = MG_COBS; framing <= MG_LINES; framing++) {
        read_stream(&node, framing, bytes, size);
        survive_noise(framing, bytes, size);
    }
    free(text);
    return 0;
}
