import numpy as np
from gnuradio import blocks, gr
from gnuradio import gnss_integrity as gi

echo = {"prn": 12, "start_s": 1, "delay_chips": 0.3, "phase_deg": 0}
scene = gi.scene_from_dict({"duration_s": 2, "prns": [2, 5, 12, 19], "echoes": [echo]})
receiver = gi.receiver_for(scene)

events = []
monitor = gi.integrity_monitor(receiver, on_event=events.append)
kept = blocks.vector_sink_b(gi.item_bytes("status", receiver))
summary = gi.run(gi.scene_source(scene), monitor, status_sinks=[kept])
assert summary["satellites"]["G12"]["causes"] == ["distortion"]

conditioner, verdict = gi.conditioner(receiver), gi.verdict(receiver, 1)
probe = gi.satellite_probe(receiver, 12, quantity="alarm", detector="shape_residual")
bank, alarms = gi.correlator_bank(receiver), blocks.vector_sink_f()
source = gi.scene_source(scene)

flowgraph = gr.top_block()
flowgraph.connect(source, bank, conditioner, verdict, probe, alarms)
flowgraph.connect(conditioner, gi.shape_residual(receiver), (verdict, 1))
flowgraph.run()
assert (alarms.data()[0], alarms.data()[-1]) == (0, 1)

status = np.array(kept.data(), np.uint8).view(gi.status_dtype(receiver))[15]
satellites = status["satellites"][: status["count"]]
assert satellites["prn"][satellites["cause"] != b""].tolist() == [12]

source, kept = gi.scene_source(scene), blocks.vector_sink_b(gi.item_bytes("frame", receiver))
flowgraph = gr.top_block()
flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, 800_000), gi.correlator_bank(receiver), kept)
flowgraph.run()

frame = np.array(kept.data(), np.uint8).view(gi.frame_dtype(receiver))[5]
slot = frame["slots"]["prn"].tolist().index(12)
peak = np.abs(frame["taps"][slot, :, 0]).mean(axis=0)
assert receiver.taps_chips[peak.argmax()] == 0
