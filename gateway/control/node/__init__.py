"""What is known of one node. Each part owns its facts, and `NodeRecord` derives the rest."""
