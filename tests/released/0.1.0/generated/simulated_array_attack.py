#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: A simulated array under attack
# Description: Needs no radio. Four antennas meet an echo, a spoofer and a jammer in turn.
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

class simulated_array_attack(gr.top_block, Qt.QWidget):

    def __init__(self):
        gr.top_block.__init__(self, "A simulated array under attack", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("A simulated array under attack")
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

        self.settings = Qt.QSettings("GNU Radio", "simulated_array_attack")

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
        self.spoofer = spoofer = {'start_s': 7, 'stop_s': 15, 'level_db': 6, 'azimuth_deg': 20, 'elevation_deg': 10}
        self.jammer = jammer = {'start_s': 21, 'stop_s': 25, 'level_db': 10}
        self.echo = echo = {'prn': 12, 'start_s': 2, 'stop_s': 5, 'level_db': -6, 'delay_chips': 0.3}
        self.scene = scene = {'sample_rate_hz': 4e6, 'duration_s': 30, 'seed': 1, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'array': {'antennas': 4}, 'echoes': [echo], 'spoofers': [spoofer], 'jammers': [jammer]}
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
            channel_phases_deg=([0] * 4),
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
        self.connect((self.source, 2), (self.monitor, 2))
        self.connect((self.source, 1), (self.monitor, 1))
        self.connect((self.source, 3), (self.monitor, 3))
        self.connect((self.source, 0), (self.throttle, 0))
        self.connect((self.throttle, 0), (self.monitor, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "simulated_array_attack")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_spoofer(self):
        return self.spoofer

    def set_spoofer(self, spoofer):
        self.spoofer = spoofer
        self.set_scene({'sample_rate_hz': 4e6, 'duration_s': 30, 'seed': 1, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'array': {'antennas': 4}, 'echoes': [self.echo], 'spoofers': [self.spoofer], 'jammers': [self.jammer]})

    def get_jammer(self):
        return self.jammer

    def set_jammer(self, jammer):
        self.jammer = jammer
        self.set_scene({'sample_rate_hz': 4e6, 'duration_s': 30, 'seed': 1, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'array': {'antennas': 4}, 'echoes': [self.echo], 'spoofers': [self.spoofer], 'jammers': [self.jammer]})

    def get_echo(self):
        return self.echo

    def set_echo(self, echo):
        self.echo = echo
        self.set_scene({'sample_rate_hz': 4e6, 'duration_s': 30, 'seed': 1, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'array': {'antennas': 4}, 'echoes': [self.echo], 'spoofers': [self.spoofer], 'jammers': [self.jammer]})

    def get_scene(self):
        return self.scene

    def set_scene(self, scene):
        self.scene = scene

    def get_receiver(self):
        return self.receiver

    def set_receiver(self, receiver):
        self.receiver = receiver




def main(top_block_cls=simulated_array_attack, options=None):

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
