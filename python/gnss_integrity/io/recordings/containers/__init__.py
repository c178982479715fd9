"""Files that wrap their samples in a format of their own. The entry point is `recognition`."""
