#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: One simulated antenna
# Description: Needs no radio. An echo of G12 comes and goes.
# GNU Radio version: 3.10.5.1

from packaging.version import Version as StrictVersion

if __name__ == '__main__':
    import ctypes
    import sys
    if sys.platform.startswith('linux'):
        try:
            x11 = ctypes.cdll.LoadLibrary('libX11.so')
            x11.XInitThreads()
        except:
            print("Warning: failed to XInitThreads()")

from gnuradio import blocks
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.blocks import companion
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from PyQt5 import Qt
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation



from gnuradio import qtgui

class simulated_antenna(gr.top_block, Qt.QWidget):

    def __init__(self):
        gr.top_block.__init__(self, "One simulated antenna", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("One simulated antenna")
        qtgui.util.check_set_qss()
        try:
            self.setWindowIcon(Qt.QIcon.fromTheme('gnuradio-grc'))
        except:
            pass
        self.top_scroll_layout = Qt.QVBoxLayout()
        self.setLayout(self.top_scroll_layout)
        self.top_scroll = Qt.QScrollArea()
        self.top_scroll.setFrameStyle(Qt.QFrame.NoFrame)
        self.top_scroll_layout.addWidget(self.top_scroll)
        self.top_scroll.setWidgetResizable(True)
        self.top_widget = Qt.QWidget()
        self.top_scroll.setWidget(self.top_widget)
        self.top_layout = Qt.QVBoxLayout(self.top_widget)
        self.top_grid_layout = Qt.QGridLayout()
        self.top_layout.addLayout(self.top_grid_layout)

        self.settings = Qt.QSettings("GNU Radio", "simulated_antenna")

        try:
            if StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
                self.restoreGeometry(self.settings.value("geometry").toByteArray())
            else:
                self.restoreGeometry(self.settings.value("geometry"))
        except:
            pass

        ##################################################
        # Variables
        ##################################################
        self.echo = echo = {'prn': 12, 'start_s': 2, 'stop_s': 10, 'level_db': -6, 'delay_chips': 0.3}
        self.scene = scene = {'sample_rate_hz': 4e6, 'duration_s': 30, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'echoes': [echo]}
        self.receiver = receiver = companion.receiver_from_fields(
            'scene',
            scene,
            calibration='',
            taps_chips=(None),
            slots=16,
            doppler_span_hz=10e3,
            search_false_alarm_probability=(1e-4),
            antenna_positions_m=(None),
            antenna_table='',
            attitude_deg=([0, 0, 0]),
            channel_phases_deg=([]),
            channel_gains_db=([]),
            navigation='',
            site=([]),
            start_utc='')

        ##################################################
        # Blocks
        ##################################################

        self.throttle = blocks.throttle(gr.sizeof_gr_complex*1, receiver.sample_rate_hz,True)
        self.source = gnss_integrity.scene_source(scene, antennas=receiver.antennas)
        self.monitor = gnss_integrity.integrity_monitor(
            receiver,
            false_alarm_hours=1000,
            du_db=12,
            method='calibrated',
            detectors=(None),
            options={},
            live=False)
        self.dashboard = gnss_integrity.dashboard(receiver, history_s=60, theme='auto')
        self.top_layout.addWidget(self.dashboard.widget())


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.monitor, 'events'), (self.dashboard, 'events'))
        self.connect((self.monitor, 0), (self.dashboard, 0))
        self.connect((self.source, 0), (self.throttle, 0))
        self.connect((self.throttle, 0), (self.monitor, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "simulated_antenna")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_echo(self):
        return self.echo

    def set_echo(self, echo):
        self.echo = echo
        self.set_scene({'sample_rate_hz': 4e6, 'duration_s': 30, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'echoes': [self.echo]})

    def get_scene(self):
        return self.scene

    def set_scene(self, scene):
        self.scene = scene

    def get_receiver(self):
        return self.receiver

    def set_receiver(self, receiver):
        self.receiver = receiver




def main(top_block_cls=simulated_antenna, options=None):

    if StrictVersion("4.5.0") <= StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
        style = gr.prefs().get_string('qtgui', 'style', 'raster')
        Qt.QApplication.setGraphicsSystem(style)
    qapp = Qt.QApplication(sys.argv)

    tb = top_block_cls()

    tb.start()

    tb.show()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        Qt.QApplication.quit()

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    timer = Qt.QTimer()
    timer.start(500)
    timer.timeout.connect(lambda: None)

    qapp.exec_()

if __name__ == '__main__':
    main()
