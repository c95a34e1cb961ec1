"""The controller: reports and the time in, commands and events out. It does no I/O."""
