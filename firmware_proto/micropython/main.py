"""A node on a Wi-Fi board, such as an ESP32. Join the network in boot.py."""

import time

from machine import ADC, PWM, Pin
from motegate import Node
from umqtt.simple import MQTTClient

ID = "esp-1"
BROKER = "raspberrypi.local"
PASSWORD = "change me"
TOP_LEVEL = 4

sensor = PWM(Pin(5), freq=1000)
half_battery = ADC(Pin(34), atten=ADC.ATTN_11DB)  # through two equal resistors


def set_level(level: int) -> None:
    sensor.duty_u16(65535 * level // TOP_LEVEL)


def readings() -> "dict[str, int]":
    return {"mv": 2 * half_battery.read_uv() // 1000}


node = Node(MQTTClient(ID, BROKER, user=ID, password=PASSWORD), ID, TOP_LEVEL, set_level, readings)
while True:
    time.sleep_ms(min(node.poll(), 20))
