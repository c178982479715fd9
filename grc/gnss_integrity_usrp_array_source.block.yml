id: gnss_integrity_usrp_array_source
label: GNSS USRP Array Source
category: '[GNSS Integrity]'
flags: [python, throttle]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: antennas, label: Antennas, dtype: int, default: '2', hide: part}
- id: preset
  label: Preset
  dtype: enum
  default: b210
  options: [b210, x310-twinrx, n310, generic]
  option_labels: [B210, X310 with TwinRX, N310, Any USRP]
  option_attributes:
    channels: [2, 4, 4, 8]
- {id: device, label: Device Address, dtype: string, default: ''}
- {id: gain_db, label: Gain (dB), dtype: raw, default: None}
- {id: port, label: Antenna Port, dtype: string, default: '', hide: part}
- {id: lo_offset_hz, label: LO Offset (Hz), dtype: real, default: '0', hide: part}
- id: clock_source
  label: Clock Source
  dtype: enum
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External 10 MHz, GPSDO]
- id: time_source
  label: Time Source
  dtype: enum
  default: internal
  options: [internal, external, gpsdo]
  option_labels: [Internal, External PPS, GPSDO]
- id: timed_tuning
  label: Timed Tuning
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [As the preset, 'Yes', 'No']
  hide: part
- id: external_lo
  label: External LO
  dtype: bool
  default: 'False'
  hide: ${ 'none' if preset == 'n310' else 'part' }

inputs:
- {domain: message, id: command, optional: true}

outputs:
- {domain: stream, dtype: complex, multiplicity: '${ antennas }'}

asserts:
- ${ 1 <= antennas <= int(preset.channels) }
- ${ getattr(receiver, 'antennas', antennas) == antennas }
- ${ gain_db is None or -50 <= gain_db <= 150 }
- ${ abs(lo_offset_hz) <= 50e6 }
- ${ preset == 'n310' or not external_lo }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.usrp_array_source(
        ${receiver},
        device=${device},
        preset='${preset}',
        gain_db=${gain_db},
        port=${port} or None,
        lo_offset_hz=${lo_offset_hz},
        clock_source='${clock_source}',
        time_source='${time_source}',
        timed_tuning=${timed_tuning},
        external_lo=${external_lo})

documentation: |-
  A USRP's channels as one coherent array, at the receiver's rate and tuned to its signal. It sets the references, the time on a PPS edge, LO sharing and a fixed gain, then checks each channel's frequency and lock. It has not been tried on a real radio.

  Antennas: the number of outputs. It must match the receiver.
  Device Address: UHD's, such as addr=192.168.40.2 or serial=31AB2CD.
  Gain: fixed, in dB. None is two thirds of the radio's range.
  Antenna Port: such as TX/RX. Empty uses RX2, or RX1 and RX2 on a TwinRX.
  LO Offset: moves the LO's leakage this far from the carrier.
  Time Source: the time of day comes from the GPSDO, or else from this computer.
  Timed Tuning: tunes all channels at one instant. Turn it off if an X310 hangs.
  External LO: N310 only. Feed both RX LO inputs at twice the LO frequency.

  Input: gr-uhd commands. Each is followed by a tag, so that the monitor knows of the change.
  Outputs: complex samples with full scale at 1.0, and rx_time tags. Set Live on the monitor.

file_format: 1
