"""The gateway's log, and writing lines to it or to a file without ever waiting."""
