"""Learns a calibration from a clean recording."""
