"""The wire over LoRaWAN, through ChirpStack or The Things Stack."""
