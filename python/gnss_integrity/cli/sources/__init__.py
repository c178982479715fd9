"""One module for each kind of input to a run. Each makes a `Session`."""
