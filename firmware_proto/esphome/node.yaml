# An ESP32 that senses at level 1, and at level 0 cuts its sensor's supply and sleeps.
# site.toml, beside it, is its site. Give each board its id: esphome -s name shed-3 run node.yaml
#
#   GPIO25  enables the sensor's load switch. Pull it down, so that the sensor is off in deep sleep.
#   GPIO26  reads the switched supply, through a divider if that is over 3.3 V.
#   GPIO27  reads the sensor's output.
#   GPIO35  reads half of the battery's voltage.

substitutions:
  name: shed-3
  warm_up: 5s  # from when the sensor has its supply until it senses
  nap: 290s    # with the time that it is awake, `sleep_check_in_s`

esphome:
  name: ${name}
  on_boot:
    priority: -100
    then:
      - script.execute: {id: sleep_if_idle, after_s: 20}  # also if it finds no broker

esp32:
  board: esp32dev
  framework:
    type: esp-idf

logger:

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password
  fast_connect: true
  reboot_timeout: 0s  # a reboot would stop it sensing

mqtt:
  broker: !secret mqtt_broker
  username: !secret mqtt_username
  password: !secret mqtt_password
  reboot_timeout: 0s
  clean_session: true  # so that no broker keeps a set for it while it sleeps
  log_topic: null
  on_connect:
    - script.execute: {id: sleep_if_idle, after_s: 4}  # time for the gateway to answer

deep_sleep:
  id: sleeper
  sleep_duration: ${nap}

script:
  - id: sleep_if_idle
    mode: restart
    parameters:
      after_s: int
    then:
      - delay: !lambda return after_s * 1000;
      - if:
          condition:
            switch.is_off: supply
          then:
            - deep_sleep.enter: sleeper

switch:
  - platform: gpio
    id: supply
    pin: GPIO25
    restore_mode: RESTORE_DEFAULT_OFF  # after a reset on duty, it goes on sensing

binary_sensor:
  - platform: gpio
    id: sensing
    pin:
      number: GPIO26
      mode: INPUT_PULLDOWN
    filters:
      - delayed_on: ${warm_up}
    on_state:
      - component.update: level
  - platform: gpio
    name: Presence
    device_class: occupancy
    pin:
      number: GPIO27
      mode: INPUT_PULLDOWN

number:
  # Its state is measured, and is never the echo of a set.
  - platform: template
    id: level
    name: Level
    min_value: 0
    max_value: 1
    step: 1
    retain: false
    update_interval: 60s  # `check_in_s`
    lambda: "return id(supply).state && id(sensing).state ? 1.0f : 0.0f;"
    set_action:
      - if:
          condition:
            lambda: return x >= 1;
          then:
            - switch.turn_on: supply
          else:
            - switch.turn_off: supply
            - script.execute: {id: sleep_if_idle, after_s: 4}
      - component.update: level

sensor:
  - platform: adc
    name: Battery
    pin: GPIO35
    attenuation: 12db
    samples: 16
    accuracy_decimals: 3
    update_interval: 60s
    filters:
      - multiply: 2
