"""Which nodes should sense: asking for a plan, following it, and closing a hole."""
