"""GNU Radio wrappers around the detectors and formats."""
