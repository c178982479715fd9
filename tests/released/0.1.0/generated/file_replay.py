#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Replay a recording
# Description: Writes the events of a raw, SigMF or ION recording to standard output.
# GNU Radio version: 3.10.5.1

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




class file_replay(gr.top_block):

    def __init__(self, if_hz=0, path='', rate_hz=0, sample_format=''):
        gr.top_block.__init__(self, "Replay a recording", catch_exceptions=True)

        ##################################################
        # Parameters
        ##################################################
        self.if_hz = if_hz
        self.path = path
        self.rate_hz = rate_hz
        self.sample_format = sample_format

        ##################################################
        # Variables
        ##################################################
        self.receiver = receiver = companion.receiver_from_fields(
            'recording',
            path,
            recording_options={'format': sample_format or None, 'sample_rate_hz': rate_hz or None, 'if_hz': if_hz or None},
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

        self.source = gnss_integrity.recording_source(
            gnss_integrity.open_recording(
                [path, *[]],
                format=sample_format or None,
                sample_rate_hz=receiver.sample_rate_hz,
                if_hz=receiver.if_hz,
                bandwidth_hz=None,
                conjugate=None,
                signal=None,
                antennas='' or None,
                start_s=0,
                duration_s=None,
                channels=None,
                layout='interleaved',
                skip_header_bytes=0,
                preset='' or None,
                select='' or None,
                max_antennas=receiver.antennas))
        self.monitor = gnss_integrity.integrity_monitor(
            receiver,
            false_alarm_hours=1000,
            du_db=12,
            method='calibrated',
            detectors=(None),
            options={},
            live=False)
        self.log = gnss_integrity.event_log('-', overwrite=False, exit_on_fault=True)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.monitor, 'events'), (self.log, 'events'))
        self.connect((self.source, 0), (self.monitor, 0))


    def get_if_hz(self):
        return self.if_hz

    def set_if_hz(self, if_hz):
        self.if_hz = if_hz

    def get_path(self):
        return self.path

    def set_path(self, path):
        self.path = path

    def get_rate_hz(self):
        return self.rate_hz

    def set_rate_hz(self, rate_hz):
        self.rate_hz = rate_hz

    def get_sample_format(self):
        return self.sample_format

    def set_sample_format(self, sample_format):
        self.sample_format = sample_format

    def get_receiver(self):
        return self.receiver

    def set_receiver(self, receiver):
        self.receiver = receiver



def argument_parser():
    description = 'Writes the events of a raw, SigMF or ION recording to standard output.'
    parser = ArgumentParser(description=description)
    parser.add_argument(
        "--if-hz", dest="if_hz", type=eng_float, default=eng_notation.num_to_str(float(0)),
        help="Set IF (Hz) [default=%(default)r]")
    parser.add_argument(
        "--path", dest="path", type=str, default='',
        help="Set Recording [default=%(default)r]")
    parser.add_argument(
        "--rate-hz", dest="rate_hz", type=eng_float, default=eng_notation.num_to_str(float(0)),
        help="Set Sample rate (Hz) [default=%(default)r]")
    parser.add_argument(
        "--sample-format", dest="sample_format", type=str, default='',
        help="Set Sample format [default=%(default)r]")
    return parser


def main(top_block_cls=file_replay, options=None):
    if options is None:
        options = argument_parser().parse_args()
    tb = top_block_cls(if_hz=options.if_hz, path=options.path, rate_hz=options.rate_hz, sample_format=options.sample_format)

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
