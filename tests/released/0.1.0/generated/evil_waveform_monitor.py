#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: An evil-waveform monitor
# Description: Needs no radio. Built from the separate blocks, with stock sinks.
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

from PyQt5 import Qt
from PyQt5.QtCore import QObject, pyqtSlot
from gnuradio import qtgui
import sip
from gnuradio import blocks
from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.blocks import companion
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation


def snipfcn_window_size(self):
    self.resize(800, 640)


def snippets_main_after_init(tb):
    snipfcn_window_size(tb)

from gnuradio import qtgui

class evil_waveform_monitor(gr.top_block, Qt.QWidget):

    def __init__(self):
        gr.top_block.__init__(self, "An evil-waveform monitor", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("An evil-waveform monitor")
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

        self.settings = Qt.QSettings("GNU Radio", "evil_waveform_monitor")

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
        self.fault = fault = {'prn': 19, 'start_s': 1.5, 'model': 'TM-C', 'lag_chips': 0.1, 'ringing_mhz': 7.3, 'damping_mneper_s': 2.8}
        self.scene = scene = {'sample_rate_hz': 20e6, 'duration_s': 30, 'prns': [2, 5, 7, 12, 19, 24], 'cn0_dbhz': 48, 'front_end': {'bandwidth_hz': 16e6}, 'evil_waveforms': [fault]}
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
        self.prn = prn = 19

        ##################################################
        # Blocks
        ##################################################

        # Create the options list
        self._prn_options = [2, 5, 7, 12, 19, 24]
        # Create the labels list
        self._prn_labels = map(str, self._prn_options)
        # Create the combo box
        self._prn_tool_bar = Qt.QToolBar(self)
        self._prn_tool_bar.addWidget(Qt.QLabel("PRN" + ": "))
        self._prn_combo_box = Qt.QComboBox()
        self._prn_tool_bar.addWidget(self._prn_combo_box)
        for _label in self._prn_labels: self._prn_combo_box.addItem(_label)
        self._prn_callback = lambda i: Qt.QMetaObject.invokeMethod(self._prn_combo_box, "setCurrentIndex", Qt.Q_ARG("int", self._prn_options.index(i)))
        self._prn_callback(self.prn)
        self._prn_combo_box.currentIndexChanged.connect(
            lambda i: self.set_prn(self._prn_options[i]))
        # Create the radio buttons
        self.top_grid_layout.addWidget(self._prn_tool_bar, 0, 0, 1, 2)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.verdict = gnss_integrity.verdict(receiver, 2, live=False)
        self.throttle = blocks.throttle(gr.sizeof_gr_complex*1, receiver.sample_rate_hz,True)
        self.statistic_bar = qtgui.number_sink(
            gr.sizeof_float,
            0,
            qtgui.NUM_GRAPH_HORIZ,
            1,
            None # parent
        )
        self.statistic_bar.set_update_time(0.10)
        self.statistic_bar.set_title('Ratio tests')

        labels = ['Statistic', '', '', '', '',
            '', '', '', '', '']
        units = ['', '', '', '', '',
            '', '', '', '', '']
        colors = [("black", "black"), ("black", "black"), ("black", "black"), ("black", "black"), ("black", "black"),
            ("black", "black"), ("black", "black"), ("black", "black"), ("black", "black"), ("black", "black")]
        factor = [1, 1, 1, 1, 1,
            1, 1, 1, 1, 1]

        for i in range(1):
            self.statistic_bar.set_min(i, 0)
            self.statistic_bar.set_max(i, 50)
            self.statistic_bar.set_color(i, colors[i][0], colors[i][1])
            if len(labels[i]) == 0:
                self.statistic_bar.set_label(i, "Data {0}".format(i))
            else:
                self.statistic_bar.set_label(i, labels[i])
            self.statistic_bar.set_unit(i, units[i])
            self.statistic_bar.set_factor(i, factor[i])

        self.statistic_bar.enable_autoscale(False)
        self._statistic_bar_win = sip.wrapinstance(self.statistic_bar.qwidget(), Qt.QWidget)
        self.top_grid_layout.addWidget(self._statistic_bar_win, 2, 0, 1, 2)
        for r in range(2, 3):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.statistic = gnss_integrity.satellite_probe(
            receiver,
            prn,
            quantity='statistic',
            detector='sqm_ratio',
            no_reading=0,
            twice=False)
        self.sqm2b = gnss_integrity.sqm2b(
            receiver,
            method='calibrated',
            false_alarm_hours=1000,
            du_db=12,
            averaging_s=([0.2, 1]),
            preset=None)
        self.source = gnss_integrity.scene_source(scene, antennas=receiver.antennas)
        self.ratios = gnss_integrity.sqm_ratio(
            receiver,
            method='calibrated',
            false_alarm_hours=1000,
            du_db=12,
            averaging_s=([0.2, 1]),
            test='ratio',
            families=(['simple', 'difference', 'sum']),
            tap_step_chips=None,
            tap_pairs=None)
        self.peak_plot = qtgui.vector_sink_f(
            len(receiver.taps_chips),
            receiver.taps_chips[0],
            (receiver.taps_chips[1] - receiver.taps_chips[0]),
            "Delay (chips)",
            "In phase",
            'Correlation peak',
            2, # Number of inputs
            None # parent
        )
        self.peak_plot.set_update_time(0.10)
        self.peak_plot.set_y_axis((-0.1), 1.1)
        self.peak_plot.enable_autoscale(False)
        self.peak_plot.enable_grid(True)
        self.peak_plot.set_x_axis_units("")
        self.peak_plot.set_y_axis_units("")
        self.peak_plot.set_ref_level(0)


        labels = ['Measured', 'Expected', '', '', '',
            '', '', '', '', '']
        widths = [2, 1, 1, 1, 1,
            1, 1, 1, 1, 1]
        colors = ["blue", "red", "green", "black", "cyan",
            "magenta", "yellow", "dark red", "dark green", "dark blue"]
        alphas = [1.0, 1.0, 1.0, 1.0, 1.0,
            1.0, 1.0, 1.0, 1.0, 1.0]

        for i in range(2):
            if len(labels[i]) == 0:
                self.peak_plot.set_line_label(i, "Data {0}".format(i))
            else:
                self.peak_plot.set_line_label(i, labels[i])
            self.peak_plot.set_line_width(i, widths[i])
            self.peak_plot.set_line_color(i, colors[i])
            self.peak_plot.set_line_alpha(i, alphas[i])

        self._peak_plot_win = sip.wrapinstance(self.peak_plot.qwidget(), Qt.QWidget)
        self.top_grid_layout.addWidget(self._peak_plot_win, 1, 0, 1, 2)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.measured = gnss_integrity.satellite_probe(
            receiver,
            prn,
            quantity='in_phase',
            detector='shape_residual',
            no_reading=0,
            twice=True)
        self.log = gnss_integrity.event_log('-', overwrite=False, exit_on_fault=True)
        self.expected = gnss_integrity.satellite_probe(
            receiver,
            prn,
            quantity='expected_in_phase',
            detector='shape_residual',
            no_reading=0,
            twice=True)
        self.conditioner = gnss_integrity.conditioner(receiver)
        self.bank = gnss_integrity.correlator_bank(
            receiver,
            live=False)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.verdict, 'events'), (self.log, 'events'))
        self.connect((self.bank, 0), (self.conditioner, 0))
        self.connect((self.conditioner, 0), (self.ratios, 0))
        self.connect((self.conditioner, 0), (self.sqm2b, 0))
        self.connect((self.conditioner, 0), (self.verdict, 0))
        self.connect((self.expected, 0), (self.peak_plot, 1))
        self.connect((self.measured, 0), (self.peak_plot, 0))
        self.connect((self.ratios, 0), (self.verdict, 1))
        self.connect((self.source, 0), (self.throttle, 0))
        self.connect((self.sqm2b, 0), (self.verdict, 2))
        self.connect((self.statistic, 0), (self.statistic_bar, 0))
        self.connect((self.throttle, 0), (self.bank, 0))
        self.connect((self.verdict, 0), (self.expected, 0))
        self.connect((self.verdict, 0), (self.measured, 0))
        self.connect((self.verdict, 0), (self.statistic, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "evil_waveform_monitor")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_fault(self):
        return self.fault

    def set_fault(self, fault):
        self.fault = fault
        self.set_scene({'sample_rate_hz': 20e6, 'duration_s': 30, 'prns': [2, 5, 7, 12, 19, 24], 'cn0_dbhz': 48, 'front_end': {'bandwidth_hz': 16e6}, 'evil_waveforms': [self.fault]})

    def get_scene(self):
        return self.scene

    def set_scene(self, scene):
        self.scene = scene

    def get_receiver(self):
        return self.receiver

    def set_receiver(self, receiver):
        self.receiver = receiver

    def get_prn(self):
        return self.prn

    def set_prn(self, prn):
        self.prn = prn
        self._prn_callback(self.prn)
        self.expected.set_prn(self.prn)
        self.measured.set_prn(self.prn)
        self.statistic.set_prn(self.prn)




def main(top_block_cls=evil_waveform_monitor, options=None):

    if StrictVersion("4.5.0") <= StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
        style = gr.prefs().get_string('qtgui', 'style', 'raster')
        Qt.QApplication.setGraphicsSystem(style)
    qapp = Qt.QApplication(sys.argv)

    tb = top_block_cls()
    snippets_main_after_init(tb)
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
