"""Tests for counterfeit signals."""
