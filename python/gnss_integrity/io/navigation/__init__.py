"""Files that say where the satellites are. The entry point is `sky`."""
