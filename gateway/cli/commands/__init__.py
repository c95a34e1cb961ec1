"""One module per `motegate` command, each with a click command named `command`."""
