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
/* To calibrate a board, give its battery's voltage by a meter, and the `mv` that it reported. */
#ifndef METER_MV
#define METER_MV 1
#define REPORTED_MV 1
#endif
/* To sign, define KEY as what `motegate key --c` prints. */
#ifdef KEY
const uint8_t key[MG_KEY_SIZE] = KEY;
const uint8_t SIGNATURE_SIZE = MG_SIGNATURE_SIZE;
#else
const uint8_t SIGNATURE_SIZE = 0;
#endif

const uint8_t TOP_LEVEL = 4;
const uint8_t SENSOR_PIN = 9;
/* 1 MOhm from the battery to this pin; 220 kOhm and 100 nF from there to ground. That reads up
 * to 5.5 V. With no battery, tie the pin to ground. */
const uint8_t BATTERY_PIN = A0;
const uint32_t FULL_SCALE_MV = 1100L * (1000 + 220) / 220 * METER_MV / REPORTED_MV;
const uint32_t FIRST_EVERY_MS = 2000; /* until the gateway says otherwise */

mg_node node;
mg_reader reader;
uint32_t last_ms;

void set_sensor(uint8_t level)
{
    analogWrite(SENSOR_PIN, 255 * level / TOP_LEVEL);
}

/* Against the chip's own reference, which is steady, but 1.0 to 1.2 V from one chip to the next.
 * 0 if the pin is at either end of the scale. */
int32_t battery_mv()
{
    uint32_t sum = 0;
    for (uint8_t k = 0; k < 16; k++)
        sum += analogRead(BATTERY_PIN);
    return sum < 16 * 16 || sum == 16 * 1023 ? 0 : (sum + 8) * FULL_SCALE_MV / (16 * 1024);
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
    uint8_t buffer[SIGNATURE_SIZE + MG_BARE_REPORT_MAX + 3];
    mg_report report;
    mg_pack_report(&node, mg_level(&node), buffer + SIGNATURE_SIZE, sizeof buffer - SIGNATURE_SIZE,
                   &report);
    if (int32_t mv = battery_mv())
        mg_add_int(&report, "mv", mv);
#ifdef KEY
    mg_write(FRAMING, buffer, mg_sign(key, buffer, report.size), put, NULL);
#else
    mg_write(FRAMING, report.bytes, report.size, put, NULL);
#endif
}

void take(const uint8_t *message, size_t size)
{
#ifdef KEY
    mg_take_signed(&node, key, message, size, new_boot);
#else
    mg_take(&node, message, size);
#endif
}

void setup()
{
    Serial.begin(115200);
    analogReference(INTERNAL);
    analogRead(BATTERY_PIN); /* this switches to the reference, which takes a while to settle */
    delay(20);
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
            take(reader.message, size);
    }
    set_sensor(mg_level(&node));
    if (mg_report_due(&node))
        send_report();

    set_sleep_mode(SLEEP_MODE_IDLE); /* the next byte or tick of millis() ends it */
    sleep_mode();
}
