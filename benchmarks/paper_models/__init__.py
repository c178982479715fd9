"""Idealised correlator models and statistics, which reproduce the papers' figures."""
