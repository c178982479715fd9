id: gnss_integrity_integrity_monitor
label: Integrity Monitor
category: '[GNSS Integrity]/Processing'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: false_alarm_hours, label: False Alarm Interval (h), dtype: real, default: '1000'}
- {id: du_db, label: Weakest Echo (dB down), dtype: real, default: '12'}
- id: live
  label: Source
  dtype: enum
  options: ['False', 'True']
  option_labels: [File or scene, Radio]
- id: method
  label: Method
  dtype: enum
  options: [calibrated, published]
  option_labels: [Calibrated, Published]
  hide: ${ 'part' if method == 'calibrated' else 'none' }
- id: detectors
  label: Detectors
  dtype: raw
  default: None
  hide: ${ 'part' if detectors is None else 'none' }
- {id: options, label: Detector Options, dtype: raw, default: '{}', hide: part}
- {id: min_range_error_m, label: Smallest Range Error (m), dtype: real, default: '0', hide: part}
- {id: site_tolerance_m, label: Site Tolerance (m), dtype: raw, default: None, hide: "${ 'none' if site_tolerance_m else 'part' }"}
- {id: time_tolerance_s, label: Time Tolerance (s), dtype: raw, default: None, hide: "${ 'none' if time_tolerance_s else 'part' }"}

inputs:
# While the receiver has an error, all 8 ports stay, so that Companion deletes no wire.
- label: ant
  dtype: complex
  multiplicity: ${ getattr(receiver, 'input_count', 8) }

outputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }
  optional: true
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ 1e-4 <= false_alarm_hours <= 1e12 }
- ${ 0 <= du_db <= 30 }
- ${ companion.detectors_fit(receiver, detectors, options) }
- ${ 0 <= min_range_error_m <= 1000 }
- ${ companion.tolerances_fit(receiver, site_tolerance_m, time_tolerance_s) }

templates:
  imports: |-
    from gnuradio import gnss_integrity
    from gnuradio.gnss_integrity.blocks import companion
  make: |-
    gnss_integrity.integrity_monitor(
        ${receiver},
        false_alarm_hours=${false_alarm_hours},
        du_db=${du_db},
        method='${method}',
        detectors=(${detectors or None}),
        options=${options or None},
        live=${live},
        min_range_error_m=${min_range_error_m},
        site_tolerance_m=${site_tolerance_m or None},
        time_tolerance_s=${time_tolerance_s or None})

documentation: |-
  The whole monitor: it tracks the satellites, runs the detectors that suit the receiver, and says which satellite cannot be trusted and why.

  Inputs:
    ant: complex samples, one stream an antenna, all from one clock and aligned in time. Those of L5 follow those of L1.

  Outputs:
    status (optional): the state of every satellite each 100 ms, for the dashboard, the Satellite Probe, NMEA and RINEX.
    events (optional): every event as a dictionary, and a summary at the end.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    False Alarm Interval (h): the mean time between false alarms on one satellite, from all detectors together.
    Weakest Echo (dB down): the weakest echo worth an alarm, 0 to 30 dB below the direct signal.
    Source: with Radio the stream never waits for a search. With File or scene, every run gives the same results.
    Method: Calibrated measures the noise and the peak's shape, and tolerates harmless errors. Published is the test as its paper gives it, for comparison; it can raise false alarms on real signals.
    Detectors: None for the usual ones, or a list such as ['sam', 'power']. The names are sam, shape_residual, sqm_ratio, sqm2b, code_carrier, array_glrt, power, interference, noise_floor, reacquisition, raim, position_time, navigation_message, cross_check for several signals and, for arrays, sphericity, rank_one and direction_change.
    Detector Options: further arguments by detector, such as {'power': {'threshold_db': 6}}.
    Smallest Range Error (m): a satellite is named only once its range error may reach this, or if it is spoofed.
    Site Tolerance (m), Time Tolerance (s): a fix further than this from the receiver's Site, or a time further from its Start or from the source's clock, is spoofing. With None, a gross difference is only a warning.

file_format: 1
