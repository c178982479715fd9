id: gnss_integrity_soapy_source
label: GNSS Soapy Source
category: '[GNSS Integrity]/Sources'
flags: [python, throttle]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: device, label: Device Arguments, dtype: string, default: driver=rtlsdr}
- {id: gain_db, label: Gain (dB), dtype: raw, default: None}
- {id: port, label: Antenna Port, dtype: string, default: '', hide: part}
- id: bias_tee
  label: Bias Tee
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Off', 'On']
  hide: part

outputs:
- {label: ant, dtype: complex}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ receiver.input_count == 1 }
- ${ gain_db is None or -50 <= gain_db <= 150 }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.soapy_source(${receiver}, device=${device}, gain_db=${gain_db}, port=${port} or None, bias_tee=${bias_tee})

documentation: |-
  One antenna on a SoapySDR radio, with automatic gain off. It has not been tried on a real radio. Set the monitor's Source to Radio.

  Outputs:
    ant: complex samples. Events carry no UTC.

  Parameters:
    Receiver: the ID of a GNSS Receiver block. It gives the rate, the signal and the IF. The search finds the sky behind a clock error of up to 100 ppm.
    Device Arguments: SoapySDR's, such as driver=rtlsdr.
    Gain (dB): fixed. None is two thirds of the radio's range.
    Antenna Port: the driver's name for it. Empty leaves its default.
    Bias Tee: powers an active antenna, on RTL-SDR, HackRF, Airspy and SDRplay.

file_format: 1
