"""Signals that check each other: GPS against Galileo, and L1 against L5."""
