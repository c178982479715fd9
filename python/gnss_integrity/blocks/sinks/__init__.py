"""Blocks that show, store or send what the monitor found."""
