"""What the detectors share: decisions, thresholds, tolerances and likelihoods."""
