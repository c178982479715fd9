from gnuradio import gnss_integrity

recording = gnss_integrity.open_recording("capture.bin", format="ci16", sample_rate_hz=4e6)
for samples in recording.chunks(40_000):  # complex64, antennas x samples
    print(samples.std(axis=1))
