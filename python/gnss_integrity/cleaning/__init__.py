"""Takes samples through the mitigator's kernels, with no flowgraph."""
