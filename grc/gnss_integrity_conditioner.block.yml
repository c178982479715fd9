id: gnss_integrity_conditioner
label: Conditioner
category: '[GNSS Integrity]/Processing'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}

inputs:
- label: frame
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('frame', receiver) }

outputs:
- label: interval
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('interval', receiver) }
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.conditioner(${receiver})

documentation: |-
  Measures the noise and the expected correlation peak once, for all detectors.

  Inputs:
    frame: from the Correlator Bank.

  Outputs:
    interval: an item every 100 ms, for the detectors and the Verdict block.
    events (optional): a fault, if the block fails.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.

file_format: 1
