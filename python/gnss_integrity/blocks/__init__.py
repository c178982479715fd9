"""The GNU Radio blocks, and what runs them."""
