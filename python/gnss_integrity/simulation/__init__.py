"""Turn a scene into samples. The entry point is `synthesizer`."""
