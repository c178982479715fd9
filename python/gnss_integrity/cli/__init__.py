"""The gnss-integrity command."""
