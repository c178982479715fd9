"""Signal quality monitoring: tests for a faulty satellite's evil waveform."""
