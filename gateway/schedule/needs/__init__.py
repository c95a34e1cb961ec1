"""All that a field may need beyond one watcher on batteries. Each layer turns its part into plain
problems for the one within, so that every method of search can serve it."""
