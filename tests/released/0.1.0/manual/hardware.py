from gnuradio import gnss_integrity

receiver = gnss_integrity.Receiver(4e6, antennas=2, full_scale=1)
source = gnss_integrity.usrp_array_source(receiver, device="type=b200", preset="b210")
gnss_integrity.run(source, gnss_integrity.integrity_monitor(receiver, live=True, on_event=print))
