"""The running gateway: the controller on a real clock, with its links, its store and its views.

Start at `process`, which has the start-up and the signals. It makes a `Daemon`, which wires the
parts together. A report goes from `traffic.intake` to the controller, and `driver` then carries
out what the controller asks: commands to `traffic.link_set`, and searches to `planner`.
"""
