"""Hypothesis strategies that do not depend on which tests ran before."""

from hypothesis import strategies as st

# Run after the other tests, the process may flush subnormal numbers to zero, and Hypothesis
# then refuses to draw them.
FLOATS = st.floats(allow_subnormal=False) | st.just(5e-324)
