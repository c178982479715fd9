id: gnss_integrity_satellite_probe
label: Satellite Probe
category: '[GNSS Integrity]/Processing'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: prn, label: PRN, dtype: int, default: '1'}
- {id: signal, label: Signal, dtype: string, default: '', hide: part}
- id: quantity
  label: Quantity
  dtype: enum
  options: [taps, in_phase, expected_in_phase, statistic, threshold, alarm, cn0_dbhz, doppler_hz]
  option_labels: [Complex taps, In-phase taps, Expected in-phase taps, Statistic, Threshold, Alarm (0 or 1), C/N0 (dB-Hz), Doppler (Hz)]
- id: detector
  label: Detector
  dtype: string
  default: "'shape_residual'"
  hide: ${ 'none' if quantity in ('statistic', 'threshold', 'alarm') else 'all' }
- {id: no_reading, label: No Reading, dtype: real, default: '0', hide: part}
- id: twice
  label: Send Twice
  dtype: enum
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if quantity.endswith('in_phase') else 'part' }

inputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }

outputs:
- dtype: ${ 'complex' if quantity == 'taps' else 'float' }
  vlen: ${ len(companion.probed_family(receiver, signal).taps_chips) if quantity in ('taps', 'in_phase', 'expected_in_phase') else 1 }

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ prn in companion.probed_family(receiver, signal).signal.prns }
- ${ detector in companion.REPORTING_DETECTORS }

templates:
  imports: |-
    from gnuradio import gnss_integrity
    from gnuradio.gnss_integrity.blocks import companion
  make: |-
    gnss_integrity.satellite_probe(
        ${receiver},
        ${prn},
        quantity='${quantity}',
        detector=${detector},
        no_reading=${no_reading},
        twice=${twice},
        signal=${signal} or None)
  callbacks:
  - set_prn(${prn})

documentation: |-
  Gives one satellite's taps or statistic as a plain stream, for stock sinks.

  Inputs:
    status: from the Integrity Monitor or the Verdict block.

  Outputs:
    out: ten items a second. Taps are vectors of len(receiver.taps_chips), scaled so that the expected peak is 1. All else is one float.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    PRN: the satellite. It may change while the flowgraph runs.
    Signal: the one that has the PRN, such as galileo-e1c. Empty is the receiver's first.
    Quantity: what to send.
    Detector: whose statistic, threshold or alarm, by its name in events, such as sam or power. It must be one that runs.
    No Reading: sent while the satellite is not tracked or not judged. Use float('nan') to tell that from zero.
    Send Twice: say Yes for the QT GUI Vector Sink. In GNU Radio 3.10.5 it draws the item after the one it is given, and so shows a slow stream as zeros.

file_format: 1
