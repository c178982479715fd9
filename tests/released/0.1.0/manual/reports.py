import json
import numpy as np

frames = np.load("frames.npy", mmap_mode="r")
description = json.loads(frames.dtype.fields["header"][2])
taps_chips = description["receiver"]["taps_chips"]
frame, slot = np.nonzero(frames["slots"]["prn"] == 12)
peak = abs(frames["taps"][frame, slot]).mean(axis=(0, 1, 2))  # G12, a value a tap
