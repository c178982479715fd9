"""Tests for interference."""
