id: gnss_integrity_verdict
label: Verdict
category: '[GNSS Integrity]/Processing'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: detectors, label: Detectors, dtype: int, default: '2'}
- id: live
  label: Source
  dtype: enum
  options: ['False', 'True']
  option_labels: [File or scene, Radio]
- {id: min_range_error_m, label: Smallest Range Error (m), dtype: real, default: '0', hide: part}

inputs:
- label: interval
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('interval', receiver) }
- label: decision
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('decision', receiver) }
  multiplicity: ${ detectors }

outputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }
  optional: true
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ 1 <= detectors <= 16 }
- ${ 0 <= min_range_error_m <= 1000 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.verdict(${receiver}, ${detectors}, live=${live}, min_range_error_m=${min_range_error_m})

documentation: |-
  Combines the detectors' alarms, and names the cause: distortion, evil_waveform, multipath, range_fault, spoofing or jamming.

  Inputs:
    interval: from the Conditioner.
    decision: one from each detector, in any order.

  Outputs:
    status (optional): the state of every satellite each 100 ms, for the dashboard and the Satellite Probe.
    events (optional): every event as a dictionary, those of the detectors included, and a summary at the end.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Detectors: the number of decision inputs, 1 to 16.
    Source: with Radio it warns when the computer cannot keep up, and reports a fault when the stream stops.
    Smallest Range Error (m): a satellite is named only once its range error may reach this, or if it is spoofed.

file_format: 1
