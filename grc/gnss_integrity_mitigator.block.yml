id: gnss_integrity_mitigator
label: Mitigator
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
- {label: out, dtype: complex}
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.mitigator(${receiver}, live=${live})

documentation: |-
  Removes jammers and spoofers, and hands on one stream for any receiver. One antenna loses tones, narrow bands, chirps and pulses. An array also nulls jammers and spoofers, one fewer than it has antennas, with no positions and no calibration. With no attack the output is a copy of the first antenna.

  A null also takes the satellites near the attacker, and moves carrier phases.

  Inputs:
    ant: complex samples, one stream an antenna, all from one clock and aligned in time.

  Outputs:
    out: complex samples at the input's rate and IF. Each stands for the same instant as the input's sample of that number, and leaves about 45 ms later. Tags keep their places.
    events (optional): a dictionary when something is removed and when that ends, and a warning when the attackers are too many.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Source: with Radio the stream never waits for the search for spoofers. With File or scene, every run gives the same samples.

file_format: 1
