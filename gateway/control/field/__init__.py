"""All the nodes together: who they are, how each target is covered, and what is safe."""
