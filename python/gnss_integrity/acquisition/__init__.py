"""Searches for satellites outside the correlator bank."""
