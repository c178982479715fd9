"""What is described once: the front end, the array, the taps and their calibration."""
