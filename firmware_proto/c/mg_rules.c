/* The node's rules. Their numbers are those of the wire's spec. */
#include "mg_private.h"

static bool is_id_character(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           c == '_' || c == '.' || c == ':' || c == '-';
}

static uint8_t within_reach(const mg_node *node, uint32_t level)
{
    return level < node->top_level ? (uint8_t)level : node->top_level;
}

static void begin_boot(mg_node *node, mg_new_boot *new_boot)
{
    node->boot = new_boot();
    node->cmd = 0;
    node->lease_left_ms = 0;
    node->report_in_ms = 0;
}

/* Rule 1. */
mg_status mg_start(mg_node *node, const char *id, uint8_t top_level, uint8_t level,
                   uint32_t every_ms, mg_new_boot *new_boot)
{
    uint8_t length = 0;
    if (level > top_level || every_ms == 0 || every_ms > MG_INT32_MAX || (id && !*id))
        return MG_INVALID;
    for (; id && id[length]; length++) {
        if (length == MG_ID_MAX || !is_id_character(id[length]))
            return MG_INVALID;
        node->id[length] = id[length];
    }
    node->id[length] = '\0';
    node->n = 0;
    node->every_ms = every_ms;
    node->level = level;
    node->top_level = top_level;
    node->fallback = 0;
    begin_boot(node, new_boot);
    return MG_OK;
}

/* Rules 2 to 4. */
mg_status mg_take(mg_node *node, const uint8_t *message, size_t size)
{
    mg_command command;
    if (!mg_unpack_command(message, size, node->id, &command))
        return MG_INVALID;
    if (!command.is_for_id || command.boot != node->boot ||
        (uint32_t)(command.cmd - node->cmd) > MG_INT32_MAX)
        return MG_IGNORED;
    node->lease_left_ms = command.lease_ms;
    if (command.cmd == node->cmd)
        return MG_RENEWED;
    node->cmd = command.cmd;
    node->every_ms = command.every_ms;
    node->fallback = within_reach(node, command.fallback);
    if (!command.is_probe)
        node->level = within_reach(node, command.level);
    node->report_in_ms = 0;
    return MG_OK;
}

/* Rule 5. */
void mg_elapse(mg_node *node, uint32_t elapsed_ms, mg_new_boot *new_boot)
{
    node->report_in_ms -= elapsed_ms < node->report_in_ms ? elapsed_ms : node->report_in_ms;
    if (node->lease_left_ms > elapsed_ms) {
        node->lease_left_ms -= elapsed_ms;
    } else if (node->lease_left_ms) {
        if (node->fallback > node->level)
            node->level = node->fallback;
        begin_boot(node, new_boot);
    }
}

uint8_t mg_level(const mg_node *node)
{
    return node->level;
}

bool mg_report_due(const mg_node *node)
{
    return node->report_in_ms == 0;
}

uint32_t mg_wake_in_ms(const mg_node *node)
{
    bool lease_first = node->lease_left_ms && node->lease_left_ms < node->report_in_ms;
    return lease_first ? node->lease_left_ms : node->report_in_ms;
}
