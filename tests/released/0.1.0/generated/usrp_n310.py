#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: USRP N310, four antennas
# Description: Set the device address and run. Not yet tried on a radio.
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

class usrp_n310(gr.top_block, Qt.QWidget):

    def __init__(self, device='addr=192.168.20.2', log_path='events.jsonl'):
        gr.top_block.__init__(self, "USRP N310, four antennas", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("USRP N310, four antennas")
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

        self.settings = Qt.QSettings("GNU Radio", "usrp_n310")

        try:
            if StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
                self.restoreGeometry(self.settings.value("geometry").toByteArray())
            else:
                self.restoreGeometry(self.settings.value("geometry"))
        except:
            pass

        ##################################################
        # Parameters
        ##################################################
        self.device = device
        self.log_path = log_path

        ##################################################
        # Variables
        ##################################################
        self.receiver = receiver = companion.receiver_from_fields(
            'values',
            {'signal': 'gps-l1ca', 'sample_rate_hz': 6.25e6, 'antennas': 4, 'if_hz': 0,
             'bandwidth_hz': None, 'real_samples': False, 'full_scale': 1.0},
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

        self.source = gnss_integrity.usrp_array_source(
            receiver,
            device=device,
            preset='n310',
            gain_db=None,
            port='' or None,
            lo_offset_hz=0,
            clock_source='internal',
            time_source='internal',
            timed_tuning=None,
            external_lo=False)
        self.monitor = gnss_integrity.integrity_monitor(
            receiver,
            false_alarm_hours=1000,
            du_db=12,
            method='calibrated',
            detectors=(None),
            options={},
            live=True)
        self.log = gnss_integrity.event_log(log_path, overwrite=False, exit_on_fault=True)
        self.dashboard = gnss_integrity.dashboard(receiver, history_s=60, theme='auto')
        self.top_layout.addWidget(self.dashboard.widget())


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.monitor, 'events'), (self.dashboard, 'events'))
        self.msg_connect((self.monitor, 'events'), (self.log, 'events'))
        self.connect((self.monitor, 0), (self.dashboard, 0))
        self.connect((self.source, 0), (self.monitor, 0))
        self.connect((self.source, 3), (self.monitor, 3))
        self.connect((self.source, 2), (self.monitor, 2))
        self.connect((self.source, 1), (self.monitor, 1))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "usrp_n310")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_device(self):
        return self.device

    def set_device(self, device):
        self.device = device

    def get_log_path(self):
        return self.log_path

    def set_log_path(self, log_path):
        self.log_path = log_path

    def get_receiver(self):
        return self.receiver

    def set_receiver(self, receiver):
        self.receiver = receiver



def argument_parser():
    description = 'Set the device address and run. Not yet tried on a radio.'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--device", dest="device", type=str, default='addr=192.168.20.2',
        help="Set Device address [default=%(default)r]")
    parser.add_argument(
        "--log-path", dest="log_path", type=str, default='events.jsonl',
        help="Set Event log [default=%(default)r]")
    return parser


def main(top_block_cls=usrp_n310, options=None):
    if options is None:
        options = argument_parser().parse_args()

    if StrictVersion("4.5.0") <= StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
        style = gr.prefs().get_string('qtgui', 'style', 'raster')
        Qt.QApplication.setGraphicsSystem(style)
    qapp = Qt.QApplication(sys.argv)

    tb = top_block_cls(device=options.device, log_path=options.log_path)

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
