"""The default scheduler and its rivals."""
