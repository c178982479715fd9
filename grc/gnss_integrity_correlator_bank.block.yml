id: gnss_integrity_correlator_bank
label: Correlator Bank
category: '[GNSS Integrity]/Processing'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- id: live
  label: Source
  dtype: enum
  options: ['False', 'True']
  option_labels: [File or scene, Radio]

inputs:
# While the receiver has an error, all 8 ports stay, so that Companion deletes no wire.
- label: ant
  dtype: complex
  multiplicity: ${ getattr(receiver, 'antennas', 8) }

outputs:
- label: frame
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('frame', receiver) }
- label: observables
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('observables', receiver) }
  optional: true

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.correlator_bank(
        ${receiver},
        live=${live})

documentation: |-
  Finds and tracks satellites, and correlates each at every tap on every antenna.

  Inputs:
    ant: complex samples, one stream an antenna, all from one clock and aligned in time.

  Outputs:
    frame: 20 ms of correlations, for the Conditioner. In Python its type is gnss_integrity.frame_dtype(receiver).
    observables (optional): the same 20 ms as symbols, pseudorange, carrier phase, Doppler and C/N0, of the type gnss_integrity.observables_dtype(receiver).

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Source: with Radio the stream never waits for a search. With File or scene, every run gives the same results.

file_format: 1
