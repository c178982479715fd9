id: gnss_integrity_interference
label: Interference
category: '[GNSS Integrity]/Detectors'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: threshold_db, label: Threshold (dB), dtype: real, default: '3'}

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
- ${ 1 <= threshold_db <= 60 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.interference(
        ${receiver},
        threshold_db=${threshold_db})

documentation: |-
  Finds chirps, pulses, tones and narrow-band noise in the samples themselves, and estimates what they cost. It needs no satellite and no quiet past, and works from 50 ms of input. Steady broadband noise is left to the Power Monitor.

  Inputs:
    ant: complex samples, one stream an antenna.

  Outputs:
    decision (optional): the loss in dB, threshold and state every 100 ms, for the Verdict block.
    events (optional): a dictionary when an alarm starts and when it clears, and a warning for a smaller loss.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Threshold (dB): the loss of C/N0 in an ordinary receiver that raises the alarm, 1 to 60. A comb of spurs counts with what it costs once it is cut out.

file_format: 1
