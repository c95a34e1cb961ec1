"""All that a field may need beyond one watcher a target, from nodes on batteries.

These are layers, which `planner` puts together. Each is a `Scheduler` that turns one kind of need
into simpler problems for the layer within, so that every method of search can serve it.
"""
