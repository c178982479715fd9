id: gnss_integrity_array_glrt
label: Array GLRT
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
- id: live
  label: Source
  dtype: enum
  options: ['False', 'True']
  option_labels: [File or scene, Radio]
- {id: period_s, label: Period (s), dtype: raw, default: None, hide: part}

inputs:
# While the receiver has an error, all 8 ports stay, so that Companion deletes no wire.
- label: ant
  dtype: complex
  multiplicity: ${ getattr(receiver, 'antennas', 8) }

outputs:
- label: decision
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('decision', receiver) }
  optional: true
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ 1e-4 <= false_alarm_hours <= 1e12 }
- ${ period_s is None or 0.1 <= period_s <= 3600 }
- ${ method != 'published' or receiver.antennas == 1 or receiver.antenna_positions_m is not None }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.array_glrt(
        ${receiver},
        method='${method}',
        false_alarm_hours=${false_alarm_hours},
        period_s=${period_s or None},
        live=${live})

documentation: |-
  Names the satellites that arrive from one direction, as a spoofer's do. It searches snapshots of the samples, and needs no tracking. On one antenna it can only look for satellites that appear twice, and reports as second_peak.

  Inputs:
    ant: complex samples, one stream an antenna, all from one clock and aligned in time.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Method: Calibrated needs no geometry. Published searches azimuth and elevation, and needs the antenna positions.
    False Alarm Interval (h): the mean time between false alarms.
    Source: with Radio the stream never waits for a search. With File or scene, every run gives the same results.
    Period (s): the time between snapshots, 0.1 to 3600. None is 1 s for an array and 1.8 s for one antenna; on L5 and Galileo most of those snapshots then get only a quick look. A step in power triggers one at once.

file_format: 1
