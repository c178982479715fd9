"""The SigMF standard."""
