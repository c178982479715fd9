id: gnss_integrity_soapy_source
label: GNSS Soapy Source
category: '[GNSS Integrity]'
flags: [python, throttle]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: device, label: Device Arguments, dtype: string, default: driver=rtlsdr}
- {id: gain_db, label: Gain (dB), dtype: raw, default: None}
- {id: port, label: Antenna Port, dtype: string, default: '', hide: part}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ getattr(receiver, 'antennas', 1) == 1 }
- ${ gain_db is None or -50 <= gain_db <= 150 }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.soapy_source(${receiver}, device=${device}, gain_db=${gain_db}, port=${port} or None)

documentation: |-
  One antenna on a SoapySDR radio, at the receiver's rate, tuned to its signal, with automatic gain off. It has not been tried on a real radio.

  Device Arguments: SoapySDR's, such as driver=rtlsdr.
  Gain: fixed, in dB. None is two thirds of the radio's range.
  Antenna Port: the driver's name for it. Empty leaves its default.

  Output: complex samples without time tags, so events carry no UTC. Set Live on the monitor. A cheap oscillator needs a wider Doppler span in the receiver: 1575 Hz for each ppm.

file_format: 1
