"""Test statistics and their thresholds, callable on numpy arrays with no flowgraph."""
