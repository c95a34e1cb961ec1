"""One module per `motesim` command, each with a click command named `command`."""
