"""The site in Home Assistant, by MQTT discovery."""
