/* Writing a tiny report: level, boot, cmd and one reading. It is a file of its own, so that
 * firmware which does not call it does not link it. */
#include "motegate.h"

enum { TINY_TOP_LEVEL = 30, LEVEL_0 = 0xe0 };

/* Where each range of the reading's word begins. Millivolts are the word itself. */
#define PCT_0 0x8000U
#define MAX_LEVEL_0 0xff00U

/* A value that is too large must never spill into the next range, and so change its meaning. */
static uint32_t word_for(mg_reading reading, uint32_t value)
{
    if (reading == MG_MV && value < PCT_0)
        return value;
    if (reading == MG_PCT_X100)
        return value < MAX_LEVEL_0 - PCT_0 ? PCT_0 + value : MAX_LEVEL_0 - 1;
    if (reading == MG_MAX_LEVEL && value <= 0xff)
        return MAX_LEVEL_0 + value;
    return 0;
}

static void store(uint8_t *at, uint32_t value, uint8_t width)
{
    for (; width--; value >>= 8)
        at[width] = (uint8_t)value;
}

mg_status mg_pack_tiny(mg_node *node, uint8_t level, mg_reading reading, uint32_t value,
                       uint8_t *buffer, size_t capacity, mg_report *report)
{
    report->bytes = buffer;
    report->capacity = capacity < MG_REPORT_MAX ? capacity : MG_REPORT_MAX;
    report->size = report->map_at = 0;
    /* The top level is checked too, so that the mistake shows at the first report. */
    if (node->id[0] || level > TINY_TOP_LEVEL || node->top_level > TINY_TOP_LEVEL)
        return MG_INVALID;
    if (capacity < MG_TINY_SIZE)
        return MG_NO_SPACE;
    buffer[0] = (uint8_t)(LEVEL_0 + level);
    store(buffer + 1, node->boot, 4);
    store(buffer + 5, node->cmd, 4);
    store(buffer + 9, word_for(reading, value), 2);
    report->size = MG_TINY_SIZE;
    node->report_in_ms = node->every_ms;
    return MG_OK;
}
