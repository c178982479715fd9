"""Frozen settings for the commands. A field made by `flag` is a flag and a configuration key."""
