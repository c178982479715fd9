id: gnss_integrity_alarm_capture
label: GNSS Alarm Capture
category: '[GNSS Integrity]/Sinks'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: folder, label: Folder, dtype: string, default: captures}
- {id: before_s, label: Before (s), dtype: real, default: '1'}
- {id: after_s, label: After (s), dtype: real, default: '1'}
- {id: quota_gb, label: Quota (GB), dtype: real, default: '10'}
- id: live
  label: Source
  dtype: enum
  options: ['False', 'True']
  option_labels: [File or scene, Radio]

inputs:
# While the receiver has an error, all 8 ports stay, so that Companion deletes no wire.
- label: ant
  dtype: complex
  multiplicity: ${ getattr(receiver, 'antennas', 8) }
- {domain: message, id: events}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ len(folder) > 0 }
- ${ 0 <= before_s <= 600 }
- ${ 0.01 <= after_s <= 3600 }
# A component takes 2 bytes from a radio whose full scale is 1, and otherwise 4.
- ${ quota_gb * 1e9 > (2 if live == 'True' and receiver.full_scale == 1 else 4) * (2 - receiver.real_samples) * receiver.antennas * receiver.sample_rate_hz * (before_s + after_s) }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.alarm_capture(
        ${receiver},
        ${folder},
        before_s=${before_s},
        after_s=${after_s},
        quota_gb=${quota_gb},
        live=${live})

documentation: |-
  Saves the raw samples from before and after each alarm as a SigMF recording, which the monitor can replay.

  Inputs:
    ant: the same streams as the monitor's.
    events: the monitor's.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Folder: made if it is missing.
    Before (s): this much, and 0.75 s more, is held in memory at 8 bytes a sample and antenna.
    After (s): further alarms within this time are noted in the same recording.
    Quota (GB): for all captures in the folder, and at least the size of one. At the quota, captures stop with a warning; none is deleted.
    Source: with Radio a slow disk cuts a capture short, and samples are stored in 16 bits if the receiver's full scale is 1. With File or scene the stream waits for it.

file_format: 1
