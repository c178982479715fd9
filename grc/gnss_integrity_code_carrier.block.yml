id: gnss_integrity_code_carrier
label: Code against Carrier
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: false_alarm_hours, label: False Alarm Interval (h), dtype: real, default: '1000'}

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

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.code_carrier(
        ${receiver},
        false_alarm_hours=${false_alarm_hours})

documentation: |-
  Alarms on a satellite whose range steps or drifts away from its carrier, and on the whole sky when all codes are pulled together. One antenna and three satellites are enough.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the error and its limit in metres, and the state, every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    False Alarm Interval (h): the mean time between this detector's false alarms on one satellite.

file_format: 1
