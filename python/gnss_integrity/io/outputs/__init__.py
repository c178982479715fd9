"""What a run writes as it goes."""
