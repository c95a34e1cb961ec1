/* A LoRaWAN node of class A. Each report is 11 bytes, and it hears only just after one. */
#include "board.h"
#include "motegate.h"

#ifndef FIRST_EVERY_MS
#define FIRST_EVERY_MS 900000UL /* until the first command; shorten it for a bench */
#endif
#ifndef RETRY_MS
#define RETRY_MS 15000UL /* after a join or an uplink that failed; it doubles, up to 256 times */
#endif

enum { TOP_LEVEL = 4, PORT = 10, NAP_MS = 1000 };

static mg_node node;
static uint32_t last_ms;
static uint32_t quiet_ms; /* how long the radio is to rest, whatever the duty cycle allows */
static uint8_t failures;  /* in a row */

static uint32_t least(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* The sensor follows at once, though the report that says so may have to wait. */
static void catch_up(void)
{
    uint32_t passed_ms = board_clock_ms() - last_ms;
    last_ms += passed_ms;
    quiet_ms -= least(passed_ms, quiet_ms);
    mg_elapse(&node, passed_ms, board_random);
    board_set_sensor(mg_level(&node));
}

/* If the report does not go out, it stays due. */
static bool send_report(void)
{
    uint8_t payload[MG_TINY_SIZE];
    mg_report report;
    mg_node after = node;
    if (board_sensor_works())
        mg_pack_tiny(&after, mg_level(&node), MG_MV, board_battery_mv(), payload, sizeof payload,
                     &report);
    else
        mg_pack_tiny(&after, 0, MG_MAX_LEVEL, 0, payload, sizeof payload, &report);
    if (!board_uplink(PORT, report.bytes, report.size))
        return false;
    node = after;
    return true;
}

/* A new command makes a report due, which goes as soon as the duty cycle allows. */
static void take_downlink(void)
{
    uint8_t payload[MG_COMMAND_MAX];
    size_t size = board_downlink(PORT, payload, sizeof payload);
    catch_up();
    mg_take(&node, payload, size);
}

/* Joining again is not a boot: the node keeps its level, its command and its lease. */
static void use_radio(void)
{
    bool worked;
    if (board_joined()) {
        worked = send_report();
        take_downlink();
    } else {
        board_join();
        worked = board_joined();
    }
    if (worked) {
        failures = 0;
    } else {
        uint32_t wait_ms = (uint32_t)RETRY_MS << failures;
        quiet_ms = wait_ms + board_random() % wait_ms;
        failures = (uint8_t)least(failures + 1U, 8);
    }
}

int main(void)
{
    /* It has no id, since the network names it. It senses in full until it is told otherwise. */
    if (mg_start(&node, NULL, TOP_LEVEL, TOP_LEVEL, FIRST_EVERY_MS, board_random) != MG_OK)
        return 1;
    for (last_ms = board_clock_ms();;) {
        uint32_t wait_ms;
        catch_up();
        if (!mg_report_due(&node)) {
            /* A little late, at random, or nodes that were powered up together always collide. */
            wait_ms = mg_wake_in_ms(&node);
            quiet_ms = wait_ms + board_random() % (wait_ms / 256 + 1);
            board_sleep(wait_ms);
        } else if ((wait_ms = quiet_ms ? quiet_ms : board_duty_wait_ms()) != 0) {
            /* In naps, because a lease must run out on time while the radio waits. */
            board_sleep(least(wait_ms, NAP_MS));
        } else {
            use_radio();
        }
    }
}
