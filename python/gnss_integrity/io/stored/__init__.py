"""The project's own versioned formats."""
