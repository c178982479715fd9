"""The ION GNSS SDR metadata standard."""
