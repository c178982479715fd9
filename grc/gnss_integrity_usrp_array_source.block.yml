id: gnss_integrity_usrp_array_source
label: GNSS USRP Array Source
category: '[GNSS Integrity]/Sources'
flags: [python, throttle]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- id: preset
  label: Preset
  dtype: enum
  default: b210
  options: [b210, x310-twinrx, n310, generic]
  option_labels: [B210, X310 with TwinRX, N310, Any USRP]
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
# While the receiver has an error, all 8 ports stay, so that Companion deletes no wire.
- label: ant
  dtype: complex
  multiplicity: ${ getattr(receiver, 'input_count', 8) }

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ receiver.input_count <= dict(b210=2, generic=8).get(preset, 4) }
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
  A USRP's channels as one coherent array. It sets the references, the time on a PPS edge, LO sharing and a fixed gain, then checks each channel's frequency and lock. It has not been tried on a real radio. Set the monitor's Source to Radio.

  Inputs:
    command (optional): gr-uhd commands. A tag follows each, so that the monitor knows of the change.

  Outputs:
    ant: complex samples, one stream an antenna, with full scale at 1.0 and rx_time tags.

  Parameters:
    Receiver: the ID of a GNSS Receiver block. It gives the rate, the signal, the IF and the number of antennas.
    Preset: the radio's subdevices, ports and LO routing. A B210 has 2 antennas, the X310 and the N310 have 4.
    Device Address: UHD's, such as addr=192.168.40.2 or serial=31AB2CD.
    Gain (dB): fixed. None is two thirds of the radio's range.
    Antenna Port: such as TX/RX. Empty uses RX2, or RX1 and RX2 on a TwinRX.
    LO Offset (Hz): moves the LO's leakage this far from the carrier.
    Clock Source: the frequency reference. The block waits until the radio has locked to it.
    Time Source: the pulse per second. The time of day comes from the GPSDO, or else from this computer.
    Timed Tuning: tunes all channels at one instant. Turn it off if an X310 hangs.
    External LO: N310 only. Feed both RX LO inputs at twice the LO frequency.

file_format: 1
