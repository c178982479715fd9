id: gnss_integrity_event_log
label: GNSS Event Log
category: '[GNSS Integrity]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: events.jsonl}
- id: overwrite
  label: Earlier Log
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Continue, Overwrite]
- {id: exit_on_fault, label: Exit Status 1 on Fault, dtype: bool, default: 'True', hide: part}

inputs:
- {domain: message, id: events}

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.event_log(${path}, overwrite=${overwrite}, exit_on_fault=${exit_on_fault})

documentation: |-
  Writes each event as one line of JSON, at once. Several blocks may send to it, and it waits for their last events when the flowgraph ends.

  File: - is standard output. An existing file that is not an event log is refused, unless Earlier Log says Overwrite.
  Exit Status 1 on Fault: after a fault event or a failed write, the program's exit status is 1.

  A failed write, as on a full disk, ends the flowgraph.

file_format: 1
