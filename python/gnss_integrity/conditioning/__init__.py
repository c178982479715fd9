"""Turns frames into what the detectors share: whitened taps and the expected peak."""
