"""Checks of the ranges, the fix, the time and the messages, once a second."""
