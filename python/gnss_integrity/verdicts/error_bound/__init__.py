"""Fits a distorted peak, and bounds what it does to a receiver's range."""
