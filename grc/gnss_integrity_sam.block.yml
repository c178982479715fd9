id: gnss_integrity_sam
label: Slope Asymmetry (SAM)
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
- {id: du_db, label: Weakest Echo (dB down), dtype: real, default: '12'}
- {id: taps_a_side, label: Taps a Side, dtype: int, default: '2', hide: part}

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
- ${ 2 <= taps_a_side <= (receiver.taps_chips >= 0).sum() }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.sam(
        ${receiver},
        method='${method}',
        false_alarm_hours=${false_alarm_hours},
        du_db=${du_db},
        taps_a_side=${taps_a_side})

documentation: |-
  Alarms when the two slopes of a satellite's correlation peak differ, as they do under an echo. One antenna is enough.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Method: Calibrated measures the noise and the peak's shape, and tolerates harmless errors. Published is the test as its paper gives it, for comparison; it can raise false alarms on real signals.
    False Alarm Interval (h): the mean time between this detector's false alarms on one satellite.
    Weakest Echo (dB down): the weakest echo worth an alarm, 0 to 30 dB below the direct signal.
    Taps a Side: the taps that each slope is fitted to, the prompt included.

file_format: 1
