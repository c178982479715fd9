"""The weights and the events of the mitigator, on plain arrays."""
