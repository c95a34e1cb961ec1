"""Stock devices: ESPHome, Tasmota, Zigbee2MQTT, and whatever a `[[devices]]` table maps."""
