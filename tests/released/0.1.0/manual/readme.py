from gnuradio import gnss_integrity as gi

recording = gi.open_recording("capture.bin", format="ci16", sample_rate_hz=4e6)
monitor = gi.integrity_monitor(gi.receiver_for(recording), on_event=print)
summary = gi.run(gi.recording_source(recording), monitor)
