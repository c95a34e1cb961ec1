"""The site file itself: its keys, their checks, and the settings made from them."""
