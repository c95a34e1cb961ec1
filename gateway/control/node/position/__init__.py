"""Where a node is, from the positions that it reports, and how far out that may be."""
