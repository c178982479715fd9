id: gnss_integrity_recording_source
label: GNSS Recording Source
category: '[GNSS Integrity]/Sources'
flags: [python]

parameters:
- {id: path, label: Recording, dtype: file_open}
- {id: more_paths, label: More Files, dtype: raw, default: '[]', hide: part}
- id: join
  label: The Files Are
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Antennas, Consecutive parts]
  hide: part
- {id: antenna_count, label: Antennas, dtype: int, default: '1', hide: part}
- {id: sample_format, label: Format, dtype: string, default: ''}
- {id: sample_rate_hz, label: Sample Rate (Hz), dtype: raw, default: None}
- {id: if_hz, label: IF (Hz), dtype: raw, default: None, hide: part}
- {id: bandwidth_hz, label: Bandwidth (Hz), dtype: raw, default: None, hide: part}
- id: conjugate
  label: Conjugate
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [From metadata, 'Yes', 'No']
  hide: part
- id: signal
  label: Signal
  dtype: enum
  default: None
  options: [None, "'gps-l1ca'", "'gps-l5q'", "'galileo-e1c'", "'sbas-l1'", "'qzss-l1ca'", "'all'"]
  option_labels: [From metadata, GPS L1 C/A, GPS L5 Q, Galileo E1-C, SBAS L1, QZSS L1 C/A, All]
  hide: part
- {id: start_s, label: Start (s), dtype: real, default: '0', hide: part}
- {id: duration_s, label: Duration (s), dtype: raw, default: None, hide: part}
- {id: preset, label: Preset, category: File Layout, dtype: string, default: '', hide: part}
- {id: channels, label: Channels in a File, category: File Layout, dtype: raw, default: None, hide: part}
- id: layout
  label: Layout
  category: File Layout
  dtype: enum
  default: interleaved
  options: [interleaved, consecutive]
  hide: part
- {id: skip_header_bytes, label: Header (bytes), category: File Layout, dtype: int, default: '0', hide: part}
- {id: select, label: Select Antennas, category: File Layout, dtype: string, default: '', hide: part}
- {id: antennas, label: Antenna Table, category: File Layout, dtype: file_open, default: '', hide: part}

outputs:
- {label: ant, dtype: complex, multiplicity: '${ antenna_count }'}

asserts:
- ${ 1 <= antenna_count <= 32 }
- ${ sample_rate_hz is None or 2e6 <= sample_rate_hz <= 100e6 }
- ${ start_s >= 0 }
- ${ duration_s is None or duration_s > 0 }
- ${ skip_header_bytes >= 0 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.recording_source(
        gnss_integrity.open_recording(
            [${path}, *${more_paths}],
            format=${sample_format} or None,
            sample_rate_hz=${sample_rate_hz},
            if_hz=${if_hz},
            bandwidth_hz=${bandwidth_hz},
            conjugate=${conjugate},
            signal=${signal},
            antennas=${antennas} or None,
            start_s=${start_s},
            duration_s=${duration_s},
            channels=${channels},
            layout='${layout}',
            skip_header_bytes=${skip_header_bytes},
            preset=${preset} or None,
            select=${select} or None,
            join=${join},
            max_antennas=${antenna_count}))

documentation: |-
  Plays a raw, SigMF, ION, WAV or other recording once, as fast as the flowgraph takes it. Anything left empty or None comes from the metadata.

  Outputs:
    ant: complex samples, one stream an antenna, with an integer type's full scale at 1.0. An rx_time tag follows each gap between SigMF captures.

  Parameters:
    Recording: a sample file, a FIFO, or a metadata file. A raw file needs Format and Sample Rate, or a Preset.
    More Files: a list of further paths.
    The Files Are: one an antenna, or consecutive parts of one recording.
    Antennas: the number of outputs. It must match the recording, or the selection.
    Format: cf32, ci16, ci8, cu8, ri8, ri2 and the others of docs/recordings.md.
    Sample Rate (Hz): 2e6 to 100e6.
    IF (Hz): the carrier's frequency in the samples.
    Bandwidth (Hz): the front end's two-sided bandwidth.
    Conjugate: negate Q, for an inverted spectrum.
    Signal: picks the band of a multi-band recording. All gives L1 and then L5, and Antennas counts the outputs of both.
    Start (s), Duration (s): the part to play.

  File Layout:
    Preset: texbat, oakbat or gps-sdr-sim.
    Channels in a File: how many antennas one raw file holds.
    Layout: whether they alternate sample by sample, or follow one another whole.
    Header (bytes): skipped at the start of each file.
    Select Antennas: such as 0,3,5-7.
    Antenna Table: a file of east, north, up in metres.

file_format: 1
