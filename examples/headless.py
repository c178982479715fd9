"""Prints the verdicts on a simulated sky with an echo. Run: tools/python examples/headless.py"""

from gnuradio import gnss_integrity as gi

echo = {"prn": 12, "start_s": 1, "delay_chips": 0.3}
sky = {"signal": "all", "prns": [2, 5, 12, 19, 24], "surroundings": {"galileo_satellites": 5}}
source = gi.scene_source({**sky, "duration_s": 2, "echoes": [echo]})
monitor = gi.integrity_monitor(gi.receiver_for(source.scene))
monitor.add_listener(lambda event: event["event"] == "verdict" and print(event))
print(gi.run(source, monitor)["verdict"])
