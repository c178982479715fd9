"""The detectors as blocks."""
