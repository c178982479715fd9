"""What runs the blocks: base classes, stream items and the headless runner."""
