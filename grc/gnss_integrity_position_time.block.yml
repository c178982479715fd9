id: gnss_integrity_position_time
label: Position and Time Test
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: site_tolerance_m, label: Site Tolerance (m), dtype: raw, default: None}
- {id: time_tolerance_s, label: Time Tolerance (s), dtype: raw, default: None}
- {id: disciplined, label: Disciplined Clock, dtype: bool, default: 'False', hide: part}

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
- ${ receiver.signal.message != '' }
- ${ companion.tolerances_fit(receiver, site_tolerance_m, time_tolerance_s) }

templates:
  imports: |-
    from gnuradio import gnss_integrity
    from gnuradio.gnss_integrity.blocks import companion
  make: |-
    gnss_integrity.position_time(
        ${receiver},
        site_tolerance_m=${site_tolerance_m or None},
        time_tolerance_s=${time_tolerance_s or None},
        disciplined=${disciplined})

documentation: |-
  Alarms when the fix or its time jumps, or is out of tolerance.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears, and for each warning.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Site Tolerance (m), Time Tolerance (s): how far the fix may be from the receiver's Site, and the time from its Start or from the source's clock. With None, a gross difference is only a warning.
    Disciplined Clock: the radio's oscillator follows a true clock, so no drift is allowed for.

file_format: 1
