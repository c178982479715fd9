from pathlib import Path

from gnuradio.gnss_integrity import load_sky
from gnuradio.gnss_integrity.theory.array_geometry import rotate_positions, steering_vector

Path("sky.csv").write_text("satellite,azimuth,elevation\nG07,150.4,62.3\nG09,23.5,52.4\n")
azimuth, elevation = load_sky("sky.csv").directions(["G07", "G09"], time_s=0).T
positions = rotate_positions([[0, 0, 0], [0.095, 0, 0], [0, 0.095, 0]], heading_deg=30)
steering = steering_vector(positions, azimuth, elevation, wavelength_m=0.1903)
