"""Tests for a second arrival. A paper's own form is in the module that ends in `_published`."""
