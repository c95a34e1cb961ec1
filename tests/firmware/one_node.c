/* One node's state and buffers, for measuring. Any id fits the report's buffer. */
#include "motegate.h"

mg_node node;
mg_reader reader;
mg_report report;
uint8_t buffer[MG_BARE_REPORT_MAX];

static uint32_t new_boot(void)
{
    return 1;
}

int main(void)
{
    mg_start(&node, NULL, 3, 0, 1000, new_boot);
    return mg_pack_report(&node, 0, buffer, sizeof buffer, &report) != MG_OK;
}
