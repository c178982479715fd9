id: gnss_integrity_direction_change
label: Direction Change
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- id: method
  label: Method
  dtype: enum
  options: [calibrated, published, published_vector]
  option_labels: [Calibrated, Published, Published (vector)]
- {id: false_alarm_hours, label: False Alarm Interval (h), dtype: real, default: '1000'}
- {id: du_db, label: Weakest Echo (dB down), dtype: real, default: '12'}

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
- ${ receiver.antennas >= 2 }
- ${ 1e-4 <= false_alarm_hours <= 1e12 }
- ${ 0 <= du_db <= 30 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.direction_change(
        ${receiver},
        method='${method}',
        false_alarm_hours=${false_alarm_hours},
        du_db=${du_db})

documentation: |-
  Alarms when a satellite's pattern of phases and gains across the array moves, which even a very short echo causes. It needs an array, but neither positions nor calibration.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears.

  Parameters:
    Receiver: the ID of a GNSS Receiver block with two or more antennas.
    Method: Calibrated measures the noise and the peak's shape, and tolerates harmless errors. Published is the test as its paper gives it, for comparison; it can raise false alarms on real signals. Published (vector) keeps every difference between antennas.
    False Alarm Interval (h): the mean time between this detector's false alarms on one satellite.
    Weakest Echo (dB down): the weakest echo worth an alarm, 0 to 30 dB below the direct signal.

file_format: 1
