/* A node that deep-sleeps between reports, and hears only just after each. */
#include "board.h"
#include "motegate.h"

#ifndef LISTEN_MS
#define LISTEN_MS 200 /* a round trip to the gateway, with room to spare */
#endif

enum { TOP_LEVEL = 4, FIRST_EVERY_MS = 2000 };

static BOARD_RETAINED mg_node node;
static BOARD_RETAINED uint32_t last_ms;

static void catch_up(void)
{
    uint32_t now_ms = board_clock_ms();
    mg_elapse(&node, now_ms - last_ms, board_random);
    last_ms = now_ms;
}

static void send_report(void)
{
    uint8_t packet[BOARD_PACKET_MAX];
    mg_report report;
    board_set_sensor(mg_level(&node));
    if (mg_pack_report(&node, mg_level(&node), packet, sizeof packet, &report) != MG_OK)
        return;
    mg_add_int(&report, "mv", board_battery_mv());
    board_radio_send(report.bytes, report.size);
}

/* Ends as soon as the gateway has answered, since the radio costs more than all else. */
static void listen(void)
{
    uint8_t packet[BOARD_PACKET_MAX];
    uint32_t began_ms = board_clock_ms(), waited_ms;
    while ((waited_ms = board_clock_ms() - began_ms) < LISTEN_MS) {
        size_t size = board_radio_receive(packet);
        mg_status status;
        if (!size) {
            board_idle(LISTEN_MS - waited_ms);
            continue;
        }
        catch_up();
        status = mg_take(&node, packet, size);
        if (status == MG_OK || status == MG_RENEWED)
            return;
    }
}

int main(void)
{
    if (!board_woke_from_sleep()) {
        if (mg_start(&node, board_id(), TOP_LEVEL, TOP_LEVEL, FIRST_EVERY_MS, board_random) != MG_OK)
            return 1;
        last_ms = board_clock_ms();
    }
    for (catch_up(); mg_report_due(&node); catch_up()) {
        send_report();
        listen();
    }
    board_deep_sleep(mg_wake_in_ms(&node));
    return 0;
}
