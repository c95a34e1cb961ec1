"""The operator's local socket: its requests, server and client."""
