"""The whole monitor, and the blocks before and after its detectors."""
