"""As much of an ESP32's `machine` as main.py uses. The battery is at 3.7 V."""


class Pin:
    def __init__(self, number):
        self.number = number


class PWM:
    def __init__(self, pin, *, freq):
        self.duty = 0

    def duty_u16(self, duty):
        if not isinstance(duty, int) or not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65536")
        self.duty = duty


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, *, atten):
        if not 32 <= pin.number <= 39:  # the other ADC cannot be read while Wi-Fi is on
            raise ValueError("invalid pin")

    def read_uv(self):
        return 1_850_000


class WDT:
    def __init__(self, *, timeout):
        self.feeds = 0

    def feed(self):
        self.feeds += 1
