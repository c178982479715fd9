id: gnss_integrity_scene_source
label: Scene Source
category: '[GNSS Integrity]/Sources'
flags: [python]

parameters:
- id: given_as
  label: Scene from
  dtype: enum
  default: keys
  options: [keys, file]
  option_labels: [Dictionary, TOML file]
  hide: part
- id: scene_keys
  label: Scene
  dtype: raw
  default: "{'sample_rate_hz': 4e6, 'prns': [2, 5, 7, 12, 19, 24], 'cn0_dbhz': 45}"
  hide: ${ 'none' if given_as == 'keys' else 'all' }
- id: scene_file
  label: File
  dtype: file_open
  default: ''
  hide: ${ 'none' if given_as == 'file' else 'all' }
- id: antennas
  label: Antennas
  dtype: int
  default: '1'

outputs:
- label: ant
  domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ 1 <= antennas <= 16 }
- ${ given_as != 'file' or gnss_integrity.load_scene(scene_file).output_count == antennas }
- ${ given_as != 'keys' or gnss_integrity.scene_from_dict(scene_keys).output_count == antennas }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.scene_source(${ scene_file if given_as == 'file' else scene_keys }, antennas=${ antennas })

documentation: |-
  Simulates GNSS satellites, echoes, spoofers, jammers and evil waveforms as an antenna array and its radio would sample them. The same scene always gives the same samples.

  Outputs:
    One complex stream an antenna, with a full scale of 1. The block ends after the scene's duration_s, or never if it has none. It runs as fast as it can: add a Throttle for real time.

  Parameters:
    Scene from: whether the scene is typed here or read from a file. Both have the same keys, listed in docs/scenes.md.
    Scene: a dictionary, for example {'sample_rate_hz': 4e6, 'duration_s': 10, 'prns': [5, 12], 'array': {'antennas': 4}, 'echoes': [{'prn': 5, 'start_s': 3, 'delay_chips': 0.3}]}
    File: a TOML scene.
    Antennas: the number of outputs, 1 to 8 for each band. It must be that of the scene.

file_format: 1
