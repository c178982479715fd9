id: gnss_integrity_sqm2b
label: Evil Waveform SQM2b
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- id: method
  label: Method
  dtype: enum
  options: [calibrated, published]
  option_labels: [Calibrated, Published]
- {id: false_alarm_hours, label: False Alarm Interval (h), dtype: real, default: '1000'}
- {id: du_db, label: Weakest Echo (dB down), dtype: real, default: '12', hide: part}
- id: procedure
  label: Thresholds
  dtype: enum
  options: [noise, statistics, series]
  option_labels: [From the noise, 'Calibration: statistics', 'Calibration: series']
- id: averaging_s
  label: Averaging (s)
  dtype: real_vector
  default: '[0.2, 1]'
  hide: ${ 'none' if procedure == 'noise' else 'all' }
- id: preset
  label: Preset
  dtype: enum
  options: [nearest, rims-c, novatel-g3, esa-l1, esa-l5]
  option_labels: [Nearest, RIMS-C, NovAtel G-III, ESA L1, ESA L5]
  hide: ${ 'none' if procedure == 'noise' else 'all' }

inputs:
- label: interval
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('interval', receiver) }

outputs:
- label: decision
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('decision', receiver) }
  optional: true
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ 1e-4 <= false_alarm_hours <= 1e12 }
- ${ 0 <= du_db <= 30 }
- ${ 1 <= len(averaging_s) <= 4 and 0.1 <= min(averaging_s) and max(averaging_s) <= 3 }
- ${ procedure == 'noise' or receiver.spread is not None }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.sqm2b(
        ${receiver},
        method='${method}',
        false_alarm_hours=${false_alarm_hours},
        du_db=${du_db},
    % if procedure == 'noise':
        averaging_s=(${averaging_s}),
        preset=${ None if preset == 'nearest' else repr(str(preset)) })
    % else:
        procedure='${procedure}')
    % endif

documentation: |-
  The SQM2b monitor of satellite-based augmentation stations: two ratios and two differences from two pairs of taps. One antenna is enough. The presets are meant for 16 to 24 MHz of bandwidth.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Method: Calibrated measures the noise and the peak's shape, and tolerates harmless errors. Published is the test as its paper gives it, for comparison; it can raise false alarms on real signals.
    False Alarm Interval (h): the mean time between this detector's false alarms on one satellite.
    Weakest Echo (dB down): 0 to 30. Echoes far weaker than this are tolerated; a larger value also shows smaller faults.
    Averaging (s): one to four coherent sums that run side by side, each a multiple of 0.1 s up to 3 s.
    Thresholds: from the measured noise and the tolerance, or those that "gnss-integrity calibrate" found by one of Thevenon's procedures. These need the receiver's Calibration, which also sets the preset and the averaging.
    Preset: the tracking and monitor taps. Nearest picks by signal and bandwidth.

file_format: 1
