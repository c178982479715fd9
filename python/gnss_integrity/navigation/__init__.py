"""From the bank's observables to time, orbits and a position with its integrity."""
