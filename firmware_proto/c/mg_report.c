/* Writing a compact report: [1, id, boot, n, level, cmd, mv, pct, {any other keys}]. */
#include "mg_private.h"

enum { REPORT_KIND = 1, MV_ITEM = 6, PCT_ITEM = 7, MAP_ITEM = 8, FULL_MAP = MP_FIXMAP | 15 };

/* Writing goes on, unseen, past the end, so that space is checked once for each addition. */
static void put(mg_report *out, uint8_t byte)
{
    if (out->size < out->capacity)
        out->bytes[out->size] = byte;
    if (out->size <= out->capacity)
        out->size++;
}

static void put_bytes(mg_report *out, uint32_t value, uint8_t width)
{
    while (width--)
        put(out, (uint8_t)(value >> 8 * width));
}

static void put_typed(mg_report *out, uint8_t type, uint32_t value, uint8_t width)
{
    put(out, type);
    put_bytes(out, value, width);
}

static void put_uint(mg_report *out, uint32_t value)
{
    if (value < 0x80)
        put(out, (uint8_t)value);
    else if (value <= 0xff)
        put_typed(out, MP_UINT8, value, 1);
    else if (value <= 0xffff)
        put_typed(out, MP_UINT16, value, 2);
    else
        put_typed(out, MP_UINT32, value, 4);
}

static void put_int(mg_report *out, int32_t value)
{
    if (value >= 0)
        put_uint(out, (uint32_t)value);
    else if (value >= -32)
        put(out, (uint8_t)value);
    else if (value >= -128)
        put_typed(out, MP_INT8, (uint32_t)value, 1);
    else if (value >= -32768L)
        put_typed(out, MP_INT16, (uint32_t)value, 2);
    else
        put_typed(out, MP_INT32, (uint32_t)value, 4);
}

static void put_text(mg_report *out, const char *text)
{
    size_t length = 0;
    while (text[length])
        length++;
    if (length < 32)
        put(out, (uint8_t)(MP_FIXSTR | length));
    else if (length <= 0xff)
        put_typed(out, MP_STR8, (uint8_t)length, 1);
    else
        out->size = out->capacity + 1;
    while (*text)
        put(out, (uint8_t)*text++);
}

static void put_id(mg_report *out, const char *id)
{
    mg_uint64 number;
    if (!*id) {
        put(out, MP_NIL);
    } else if (!mg_id_number(id, &number)) {
        put_text(out, id);
    } else if (number.high) {
        put_typed(out, MP_UINT64, number.high, 4);
        put_bytes(out, number.low, 4);
    } else {
        put_uint(out, number.low);
    }
}

mg_status mg_pack_report(mg_node *node, uint8_t level, uint8_t *buffer, size_t capacity,
                         mg_report *report)
{
    report->bytes = buffer;
    report->capacity = capacity < MG_REPORT_MAX ? capacity : MG_REPORT_MAX;
    report->size = report->map_at = 0;
    put(report, MP_FIXARRAY | MV_ITEM);
    put(report, REPORT_KIND);
    put_id(report, node->id);
    put_uint(report, node->boot);
    put_uint(report, node->n + 1);
    put_uint(report, level);
    put_uint(report, node->cmd);
    if (report->size > report->capacity) {
        report->size = 0;
        return MG_NO_SPACE;
    }
    node->n++;
    node->report_in_ms = node->every_ms;
    return MG_OK;
}

/* One key on its way in. It is written beyond the report's end, and joins it only if it fits. */
typedef struct {
    mg_report out;
    uint8_t item;
} addition;

static uint8_t item_for(const char *key)
{
    if (key[0] == 'm' && key[1] == 'v' && !key[2])
        return MV_ITEM;
    return key[0] == 'p' && key[1] == 'c' && key[2] == 't' && !key[3] ? PCT_ITEM : MAP_ITEM;
}

/* Writes all that comes before the key's value. */
static void begin(addition *added, const mg_report *report, const char *key)
{
    mg_report *out = &added->out;
    /* A tiny report's first byte is above any array's, so all its keys go in the map. */
    uint8_t items = report->size ? (uint8_t)(report->bytes[0] - MP_FIXARRAY) : MAP_ITEM;
    *out = *report;
    added->item = item_for(key) < items ? MAP_ITEM : item_for(key);
    for (; items < added->item; items++)
        put(out, MP_NIL);
    if (added->item != MAP_ITEM)
        return;
    if (!out->map_at) {
        out->map_at = out->size;
        put(out, MP_FIXMAP);
    }
    put_text(out, key);
}

static mg_status commit(const addition *added, mg_report *report)
{
    const mg_report *out = &added->out;
    uint8_t first = (uint8_t)(MP_FIXARRAY + 1 + added->item);
    if (!report->size || out->size > out->capacity || out->bytes[out->map_at] == FULL_MAP)
        return MG_NO_SPACE;
    *report = *out;
    if (report->bytes[0] < first) /* a tiny report's is higher, and stays */
        report->bytes[0] = first;
    if (report->map_at)
        report->bytes[report->map_at]++;
    return MG_OK;
}

mg_status mg_add_int(mg_report *report, const char *key, int32_t value)
{
    addition added;
    begin(&added, report, key);
    put_int(&added.out, value);
    return commit(&added, report);
}

mg_status mg_add_float(mg_report *report, const char *key, float value)
{
    addition added;
    union {
        float value;
        uint32_t bits;
    } number = {value};
    begin(&added, report, key);
    put_typed(&added.out, MP_FLOAT32, number.bits, 4);
    return commit(&added, report);
}

mg_status mg_add_text(mg_report *report, const char *key, const char *value)
{
    addition added;
    begin(&added, report, key);
    put_text(&added.out, value);
    return commit(&added, report);
}

mg_status mg_open_data(mg_report *report)
{
    addition added;
    mg_status status;
    begin(&added, report, "data");
    put(&added.out, MP_FIXMAP);
    status = commit(&added, report);
    if (status == MG_OK)
        report->map_at = report->size - 1;
    return status;
}
