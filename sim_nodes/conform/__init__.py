"""Playing the gateway to one node, to try it against each of the node's rules."""
