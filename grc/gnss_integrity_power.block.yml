id: gnss_integrity_power
label: Power Monitor
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: threshold_db, label: Threshold (dB), dtype: real, default: '3'}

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
- ${ 1 <= threshold_db <= 60 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.power(
        ${receiver},
        threshold_db=${threshold_db})

documentation: |-
  Alarms on jamming, and warns of dead antennas, clipping and DC.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears, and for each warning.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Threshold (dB): the loss of C/N0 to added power that raises the alarm, 1 to 60.

file_format: 1
