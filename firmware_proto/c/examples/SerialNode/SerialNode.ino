/* A node on an ATmega328P board's serial port: an Uno, a Nano or a Pro Mini.
 * Change NODE_ID, TOP_LEVEL and set_sensor, and it is yours. */
#include <EEPROM.h>
#include <avr/sleep.h>
#include <motegate.h>

#ifndef NODE_ID
#define NODE_ID "uno-1" /* NULL, if the site has one port per node */
#endif
#ifndef FRAMING
#define FRAMING MG_COBS /* the site file's `framing` */
#endif

const uint8_t TOP_LEVEL = 4;
const uint8_t SENSOR_PIN = 9;
const uint32_t FIRST_EVERY_MS = 2000; /* until the gateway says otherwise */

mg_node node;
mg_reader reader;
uint32_t last_ms;

void set_sensor(uint8_t level)
{
    analogWrite(SENSOR_PIN, 255 * level / TOP_LEVEL);
}

/* The supply's voltage, from how large the chip's own 1.1 V reference looks beside it. */
int32_t supply_mv()
{
    ADMUX = _BV(REFS0) | 0x0e;
    delayMicroseconds(500);
    ADCSRA |= _BV(ADSC);
    loop_until_bit_is_clear(ADCSRA, ADSC);
    return 1100L * 1023 / max(ADC, 1U);
}

/* This chip has no random source, so it counts its boots in EEPROM. */
uint32_t new_boot()
{
    uint32_t boot;
    EEPROM.get(0, boot);
    EEPROM.put(0, ++boot);
    return boot;
}

void put(void *, uint8_t byte)
{
    Serial.write(byte);
}

void send_report()
{
    uint8_t buffer[MG_BARE_REPORT_MAX + 3];
    mg_report report;
    mg_pack_report(&node, mg_level(&node), buffer, sizeof buffer, &report);
    mg_add_int(&report, "mv", supply_mv());
    mg_write(FRAMING, report.bytes, report.size, put, NULL);
}

void setup()
{
    Serial.begin(115200);
    /* It begins at its top level, so its targets are covered even if no gateway answers. */
    while (mg_start(&node, NODE_ID, TOP_LEVEL, TOP_LEVEL, FIRST_EVERY_MS, new_boot) != MG_OK)
        Serial.println(F("NODE_ID must be 1 to 64 of A-Z a-z 0-9 _ . : -"));
    Serial.println(F("SerialNode is up")); /* the gateway skips prints like this one */
    last_ms = millis();
}

void loop()
{
    uint32_t now_ms = millis();
    mg_elapse(&node, now_ms - last_ms, new_boot);
    last_ms = now_ms;

    while (Serial.available()) {
        size_t size = mg_read(&reader, FRAMING, (uint8_t)Serial.read());
        if (size)
            mg_take(&node, reader.message, size);
    }
    set_sensor(mg_level(&node));
    if (mg_report_due(&node))
        send_report();

    set_sleep_mode(SLEEP_MODE_IDLE); /* the next byte or tick of millis() ends it */
    sleep_mode();
}
