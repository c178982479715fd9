"""From the detectors' decisions to causes, and to the events that report them."""
