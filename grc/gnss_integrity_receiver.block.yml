id: gnss_integrity_receiver
label: GNSS Receiver
category: '[GNSS Integrity]/Processing'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: described_by
  label: Described by
  dtype: enum
  options: [values, recording, scene]
  option_labels: [These values, A recording, A scene]
  hide: part
- id: recording
  label: Recording
  dtype: file_open
  hide: ${ 'none' if described_by == 'recording' else 'all' }
- id: recording_options
  label: Recording Options
  dtype: raw
  default: '{}'
  hide: ${ 'part' if described_by == 'recording' else 'all' }
- id: scene
  label: Scene
  dtype: raw
  default: None
  hide: ${ 'none' if described_by == 'scene' else 'all' }
- id: signal
  label: Signal
  dtype: enum
  options: [gps-l1ca, gps-l5q, galileo-e1c, sbas-l1, qzss-l1ca, all, 'gps-l1ca,galileo-e1c', 'gps-l1ca,gps-l5q',
            'gps-l1ca,galileo-e1c,sbas-l1,qzss-l1ca,gps-l5q']
  option_labels: [GPS L1 C/A, GPS L5 Q, Galileo E1-C, SBAS L1, QZSS L1 C/A, All of L1, GPS and Galileo, GPS L1 and L5,
                  All of L1 and L5]
  hide: ${ 'none' if described_by == 'values' else 'all' }
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: '4e6'
  hide: ${ 'none' if described_by == 'values' else 'all' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: ${ 'none' if described_by == 'values' else 'all' }
- id: if_hz
  label: IF (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if described_by != 'values' else 'none' if if_hz else 'part' }
- id: bandwidth_hz
  label: Bandwidth (Hz)
  dtype: raw
  default: None
  hide: ${ 'all' if described_by != 'values' else 'none' if bandwidth_hz else 'part' }
- id: real_samples
  label: Samples
  dtype: enum
  options: ['False', 'True']
  option_labels: [Complex, Real]
  hide: ${ 'part' if described_by == 'values' else 'all' }
- id: full_scale
  label: Full Scale
  dtype: raw
  default: None
  hide: ${ 'part' if described_by == 'values' else 'all' }
- {id: calibration, label: Calibration, dtype: file_open, hide: "${ 'none' if calibration else 'part' }"}

- {id: taps_chips, label: Taps (chips), category: Tracking, dtype: raw, default: None, hide: part}
- {id: slots, label: Most Satellites, category: Tracking, dtype: int, default: '16', hide: part}
- {id: doppler_span_hz, label: Doppler Span (Hz), category: Tracking, dtype: real, default: '10e3', hide: part}
- id: search_false_alarm_probability
  label: Search False Alarm Probability
  category: Tracking
  dtype: real
  default: '1e-4'
  hide: part

- {id: antenna_positions_m, label: Antenna Positions (m), category: Geometry, dtype: raw, default: None, hide: part}
- {id: antenna_table, label: Antenna Table, category: Geometry, dtype: file_open, hide: part}
- {id: attitude_deg, label: Attitude (deg), category: Geometry, dtype: real_vector, default: '[0, 0, 0]', hide: part}
- {id: channel_phases_deg, label: Channel Phases (deg), category: Geometry, dtype: real_vector, default: '[]', hide: part}
- {id: channel_gains_db, label: Channel Gains (dB), category: Geometry, dtype: real_vector, default: '[]', hide: part}
- {id: navigation, label: Navigation File, category: Geometry, dtype: file_open, hide: part}
- {id: site, label: 'Site (deg, deg, m)', category: Geometry, dtype: real_vector, default: '[]', hide: part}
- {id: start_utc, label: Start (UTC), category: Geometry, dtype: string, hide: part}

# Companion prints this expression before the reason for an error, so it is kept short.
value: ${ companion.receiver_on_canvas(locals()) }

templates:
  imports: from gnuradio.gnss_integrity.blocks import companion
  # The brackets let a list be typed without its own.
  var_make: |-
    self.${id} = ${id} = companion.receiver_from_fields(
        '${described_by}',
    % if described_by == 'recording':
        ${recording},
        recording_options=${recording_options or None},
    % elif described_by == 'scene':
        ${scene},
    % else:
        {'signal': '${signal}', 'sample_rate_hz': ${sample_rate_hz}, 'antennas': ${antennas}, 'if_hz': ${if_hz},
         'bandwidth_hz': ${bandwidth_hz or None}, 'real_samples': ${real_samples}, 'full_scale': ${full_scale or None}},
    % endif
        calibration=${calibration},
        taps_chips=(${taps_chips or None}),
        slots=${slots},
        doppler_span_hz=${doppler_span_hz},
        search_false_alarm_probability=${search_false_alarm_probability},
        antenna_positions_m=(${antenna_positions_m or None}),
        antenna_table=${antenna_table},
        attitude_deg=(${attitude_deg}),
        channel_phases_deg=(${channel_phases_deg or []}),
        channel_gains_db=(${channel_gains_db or []}),
        navigation=${navigation},
        site=(${site or []}),
        start_utc=${start_utc})

documentation: |-
  Describes the signal, the front end and the array once. Give its ID to the other GNSS Integrity blocks, whose ports then follow it. They look for the ID "receiver" by default. Other fields can use receiver.sample_rate_hz and receiver.antennas.

  Parameters:
    Described by: whether the front end is typed here, or taken from a recording or a scene.
    Recording: the file that the Recording Source plays.
    Recording Options: what its metadata does not say, as keywords of open_recording, such as {'format': 'ci16', 'sample_rate_hz': 4e6}.
    Scene: a scene's dictionary, or the path of its TOML file in quotes. It gives the sky plot too.
    Signal: what to monitor. With L1 and L5, each band has these Antennas, L1 first. Several families of codes (GPS with SBAS and QZSS, Galileo, L5) need the Integrity Monitor; the single blocks take one, as receiver.families[0].
    Sample Rate (Hz): 2e6 to 100e6.
    Antennas: 1 to 8 coherent channels.
    IF (Hz): the carrier's frequency in the samples.
    Bandwidth (Hz): the front end's two-sided bandwidth. None is all that the samples can hold.
    Samples: Real if the imaginary part is zero.
    Full Scale: the level at which samples clip, for the clipping warning. None if unknown.
    Calibration: a file from "gnss-integrity calibrate", made for this receiver. Optional.

  Tracking:
    Taps (chips): up to 128 delays within +-2 chips. None is +-1 chip at a spacing that suits the bandwidth.
    Most Satellites: how many are tracked at once, 1 to 32, of each family of codes. GPS with SBAS or QZSS has twice as many.
    Doppler Span (Hz): the search covers plus and minus this much.
    Search False Alarm Probability: of acquiring a satellite that is not there.

  Geometry, all optional:
    Antenna Positions (m): a row of east, north, up for each antenna. They sharpen the spoofing test.
    Antenna Table: the same from a file.
    Attitude (deg): the array's heading, pitch and roll.
    Channel Phases (deg), Channel Gains (dB): each channel's offset. With positions they give the spoofer's direction.
    Navigation File: RINEX 2, 3 or 4, for a quicker fix and a check of the messages. It gives the sky plot before the fix, as does a YUMA or SEM almanac or a table of directions.
    Site (deg, deg, m): latitude, longitude and height over the ellipsoid. The fix is checked against it.
    Start (UTC): the time of the first sample, such as 2024-03-01T12:00:00Z. The sky's time is checked against it. Empty is the source's own.

file_format: 1
