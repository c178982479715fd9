id: gnss_integrity_raim
label: Range Residual Test (RAIM)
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
  make: gnss_integrity.raim(${receiver})

documentation: |-
  Alarms on a satellite whose range disagrees with the fix of the others. It takes six satellites.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears, and for each warning.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.

file_format: 1
