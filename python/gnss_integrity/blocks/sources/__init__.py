"""Blocks that give samples, and the set-up of the radios behind them."""
