id: gnss_integrity_reacquisition
label: Reacquisition Test
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: top_speed_m_s, label: Top Speed (m/s), dtype: real, default: '50'}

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
- ${ 0 <= top_speed_m_s <= 1000 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.reacquisition(
        ${receiver},
        top_speed_m_s=${top_speed_m_s})

documentation: |-
  Alarms when satellites come back from an outage at the wrong ranges or Dopplers.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears, and for each warning.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Top Speed (m/s): the fastest that the antenna moves, 0 to 1000. Lower shows smaller errors.

file_format: 1
