"""The dashboard's window. Only `history` runs in the flowgraph's threads, and it needs no Qt."""
