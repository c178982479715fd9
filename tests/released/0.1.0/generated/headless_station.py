#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: A station without a screen
# Description: Logs, publishes and captures a simulated spoofing attack.
# GNU Radio version: 3.10.5.1

from gnuradio import gnss_integrity
from gnuradio.gnss_integrity.blocks import companion
from gnuradio.gnss_integrity.formats import addresses
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation




class headless_station(gr.top_block):

    def __init__(self, capture_folder='captures', log_path='events.jsonl', metrics_address='127.0.0.1:9464', zmq_address='127.0.0.1:5556'):
        gr.top_block.__init__(self, "A station without a screen", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.capture_folder = capture_folder
        self.log_path = log_path
        self.metrics_address = metrics_address
        self.zmq_address = zmq_address

        ##################################################
        # Variables
        ##################################################
        self.receiver = receiver = companion.receiver_from_fields(
            'values',
            {'signal': 'gps-l1ca', 'sample_rate_hz': 4e6, 'antennas': 2, 'if_hz': 0,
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
        self.scene = scene = {'sample_rate_hz': receiver.sample_rate_hz, 'duration_s': 4, 'prns': [2, 5, 7, 8, 12, 15, 19, 24, 27, 30], 'cn0_dbhz': [44, 47, 42, 45, 46, 41, 48, 43, 45, 40], 'array': {'antennas': receiver.antennas}, 'spoofers': [{'start_s': 2, 'level_db': 6}]}

        ##################################################
        # Blocks
        ##################################################

        self.source = gnss_integrity.scene_source(scene, antennas=receiver.antennas)
        self.publisher = gnss_integrity.zmq_publisher(zmq_address)
        self.monitor = gnss_integrity.integrity_monitor(
            receiver,
            false_alarm_hours=1000,
            du_db=12,
            method='calibrated',
            detectors=(None),
            options={},
            live=False)
        self.metrics = gnss_integrity.prometheus_metrics(receiver, metrics_address)
        self.log = gnss_integrity.event_log(log_path, overwrite=False, exit_on_fault=True)
        self.capture = gnss_integrity.alarm_capture(
            receiver,
            capture_folder,
            before_s=1,
            after_s=1,
            quota_gb=10,
            live=False)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.monitor, 'events'), (self.capture, 'events'))
        self.msg_connect((self.monitor, 'events'), (self.log, 'events'))
        self.msg_connect((self.monitor, 'events'), (self.metrics, 'events'))
        self.msg_connect((self.monitor, 'events'), (self.publisher, 'events'))
        self.connect((self.monitor, 0), (self.metrics, 0))
        self.connect((self.source, 0), (self.capture, 0))
        self.connect((self.source, 1), (self.capture, 1))
        self.connect((self.source, 0), (self.monitor, 0))
        self.connect((self.source, 1), (self.monitor, 1))


    def get_capture_folder(self):
        return self.capture_folder

    def set_capture_folder(self, capture_folder):
        self.capture_folder = capture_folder

    def get_log_path(self):
        return self.log_path

    def set_log_path(self, log_path):
        self.log_path = log_path

    def get_metrics_address(self):
        return self.metrics_address

    def set_metrics_address(self, metrics_address):
        self.metrics_address = metrics_address

    def get_zmq_address(self):
        return self.zmq_address

    def set_zmq_address(self, zmq_address):
        self.zmq_address = zmq_address

    def get_receiver(self):
        return self.receiver

    def set_receiver(self, receiver):
        self.receiver = receiver

    def get_scene(self):
        return self.scene

    def set_scene(self, scene):
        self.scene = scene



def argument_parser():
    description = 'Logs, publishes and captures a simulated spoofing attack.'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--capture-folder", dest="capture_folder", type=str, default='captures',
        help="Set Capture folder [default=%(default)r]")
    parser.add_argument(
        "--log-path", dest="log_path", type=str, default='events.jsonl',
        help="Set Event log [default=%(default)r]")
    parser.add_argument(
        "--metrics-address", dest="metrics_address", type=str, default='127.0.0.1:9464',
        help="Set Metrics address [default=%(default)r]")
    parser.add_argument(
        "--zmq-address", dest="zmq_address", type=str, default='127.0.0.1:5556',
        help="Set ZeroMQ address [default=%(default)r]")
    return parser


def main(top_block_cls=headless_station, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(capture_folder=options.capture_folder, log_path=options.log_path, metrics_address=options.metrics_address, zmq_address=options.zmq_address)

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        sys.exit(0)

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    tb.start()

    tb.wait()


if __name__ == '__main__':
    main()
