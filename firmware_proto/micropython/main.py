"""A node on a Wi-Fi board, such as an ESP32. Join the network in boot.py."""

import time

from machine import ADC, PWM, WDT, Pin
from motegate import Node
from umqtt.simple import MQTTClient

ID = "esp-1"
BROKER = "raspberrypi.local"
PASSWORD = "change me"
KEY = ""  # to sign, what `motegate key` prints
TOP_LEVEL = 4
# To calibrate a board, give its battery's voltage by a meter, and the `mv` that it reported.
METER_MV, REPORTED_MV = 1, 1

sensor = PWM(Pin(5), freq=1000)
half_battery = ADC(Pin(34), atten=ADC.ATTN_11DB)  # through two equal resistors


def set_level(level: int) -> None:
    sensor.duty_u16(65535 * level // TOP_LEVEL)


def readings() -> "dict[str, int]":
    return {"mv": 2 * half_battery.read_uv() // 1000 * METER_MV // REPORTED_MV}


client = MQTTClient(ID, BROKER, user=ID, password=PASSWORD, keepalive=60)
node = Node(client, ID, TOP_LEVEL, set_level, readings, key=KEY)
# If anything hangs or raises, the board starts again, at its top level. Ctrl-C does not stop this.
watchdog = WDT(timeout=120_000)
while True:
    time.sleep_ms(min(node.poll(), 20))
    watchdog.feed()
