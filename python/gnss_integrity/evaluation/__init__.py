"""Monte Carlo studies, baselines and the threat-space assessment."""
