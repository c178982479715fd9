"""Raw samples in files and pipes. The entry point is `opening`."""
