id: gnss_integrity_rinex_output
label: GNSS RINEX Output
category: '[GNSS Integrity]/Sinks'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: stem, label: Stem, dtype: file_save, default: 'station'}
- id: overwrite
  label: Earlier Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Refuse, Overwrite]

inputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ receiver.signal.message != '' }
- ${ len(stem) > 0 }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.rinex_output(${receiver}, ${stem}, overwrite=${overwrite})

documentation: |-
  Writes observations and ephemerides as RINEX 3.04, as they were received, trusted or not.

  Inputs:
    status: the monitor's.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Stem: the files are STEM.obs and STEM.nav.
    Earlier Output: what to do if they exist.

file_format: 1
