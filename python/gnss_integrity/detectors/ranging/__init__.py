"""Tests of ranges that are wrong although their peaks look right."""
