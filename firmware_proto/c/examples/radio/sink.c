/* A sink: it relays between the gateway's serial line and a packet radio.
 * It keeps no table of nodes. Every node hears each command, and takes only its own. */
#include "board.h"
#include "motegate.h"

#ifndef FRAMING
#define FRAMING MG_COBS /* the site file's `framing` */
#endif

static void put(void *context, uint8_t byte)
{
    (void)context;
    board_serial_write(byte);
}

static void relay_reports(void)
{
    uint8_t packet[BOARD_PACKET_MAX];
    size_t size;
    while ((size = board_radio_receive(packet)) != 0)
        mg_write(FRAMING, packet, size, put, NULL);
}

static void relay_commands(mg_reader *reader)
{
    int byte;
    while ((byte = board_serial_read()) >= 0) {
        size_t size = mg_read(reader, FRAMING, (uint8_t)byte);
        if (size > BOARD_PACKET_MAX) {
            for (const char *c = "sink: dropped a command too long for the radio\n"; *c; c++)
                board_serial_write((uint8_t)*c);
        } else if (size) {
            board_radio_send(reader->message, size);
            relay_reports(); /* a radio holds few packets, so a burst must not keep them waiting */
        }
    }
}

int main(void)
{
    static mg_reader reader;
    for (;;) {
        relay_reports();
        relay_commands(&reader);
        board_idle(1000);
    }
}
