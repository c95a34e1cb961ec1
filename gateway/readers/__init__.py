"""Site files and position files, read into a Site."""
