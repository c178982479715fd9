id: gnss_integrity_nmea_output
label: GNSS NMEA Output
category: '[GNSS Integrity]/Sinks'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: destination, label: Destination, dtype: string, default: 'tcp://127.0.0.1:10110'}
- id: overwrite
  label: Earlier Output
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Continue, Overwrite]

inputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ receiver.signal.message != '' }
- ${ len(destination) > 0 }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.nmea_output(${receiver}, ${destination}, overwrite=${overwrite})

documentation: |-
  Sends the fix as NMEA once a second, marked invalid while it is not trusted, so that gpsd stops following a spoofer.

  Inputs:
    status: the monitor's.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Destination: a file, or tcp://HOST:PORT to listen on.
    Earlier Output: Continue appends to a file of NMEA, and refuses any other.

file_format: 1
