id: gnss_integrity_sqm_ratio
label: Evil Waveform Ratio Tests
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
- {id: du_db, label: Weakest Echo (dB down), dtype: real, default: '12', hide: part}
- {id: averaging_s, label: Averaging (s), dtype: real_vector, default: '[0.2, 1]'}
- id: test
  label: Test
  dtype: enum
  options: [ratio, chi-square, matched-bank]
  option_labels: [Ratios, Chi-square, Matched bank]
- id: families
  label: Families
  dtype: raw
  default: "['simple', 'difference', 'sum']"
  hide: ${ 'part' if test == 'ratio' else 'all' }
- {id: tap_step_chips, label: Tap Step (chips), dtype: raw, default: None, hide: part}
- {id: tap_pairs, label: Tap Pairs, dtype: raw, default: None, hide: part}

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
- ${ 1 <= len(averaging_s) <= 4 and 0.1 <= min(averaging_s) and max(averaging_s) <= 3 }
- ${ method == 'calibrated' or test == 'ratio' }
- ${ len(families) > 0 and set(families) <= set(['simple', 'difference', 'sum']) }
- ${ tap_pairs is None or 1 <= tap_pairs <= 64 }
- ${ tap_step_chips is None or 0 < tap_step_chips * (tap_pairs or 1) <= receiver.taps_chips[-1] }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.sqm_ratio(
        ${receiver},
        method='${method}',
        false_alarm_hours=${false_alarm_hours},
        du_db=${du_db},
        averaging_s=(${averaging_s}),
        test='${test}',
        families=(${families}),
        tap_step_chips=${tap_step_chips or None},
        tap_pairs=${tap_pairs or None})

documentation: |-
  Alarms when ratios of a satellite's correlator taps leave their nominal values, as they do when its waveform has a lag or rings. One antenna is enough, but on L1 it takes a bandwidth of about 6 MHz or more.

  Inputs:
    interval: from the Conditioner.

  Outputs:
    decision (optional): the statistic, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Method: Calibrated measures the noise and the peak's shape, and tolerates harmless errors. Published is the test as its paper gives it, for comparison; it can raise false alarms on real signals.
    False Alarm Interval (h): the mean time between this detector's false alarms on one satellite.
    Weakest Echo (dB down): 0 to 30. Echoes far weaker than this are tolerated; a larger value also shows smaller faults.
    Averaging (s): one to four coherent sums that run side by side, each a multiple of 0.1 s up to 3 s.
    Test: the ratios, or one of two tests that use the taps' whole covariance and have no published form.
    Families: which of the simple, difference and sum ratios to test.
    Tap Step (chips): None is one independent sample, at most 0.25 chip.
    Tap Pairs: None is 4, or as many as the receiver's taps cover.

file_format: 1
