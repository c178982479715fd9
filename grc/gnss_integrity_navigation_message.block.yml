id: gnss_integrity_navigation_message
label: Navigation Message Test
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}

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

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.navigation_message(${receiver})

documentation: |-
  Alarms on a satellite that tells another time than the rest, is below the horizon, or sends an ephemeris that is impossible or is not that of the receiver's Navigation File. Warns of one that is unhealthy.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears, and for each warning.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.

file_format: 1
