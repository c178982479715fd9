id: gnss_integrity_event_log
label: GNSS Event Log
category: '[GNSS Integrity]/Sinks'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: events.jsonl}
- id: overwrite
  label: Earlier Log
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Continue, Overwrite]
- {id: exit_on_fault, label: Exit on Fault, dtype: bool, default: 'True', hide: part}

inputs:
- {domain: message, id: events}

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import gnss_integrity
  make: gnss_integrity.event_log(${path}, overwrite=${overwrite}, exit_on_fault=${exit_on_fault})

documentation: |-
  Writes each event as one line of JSON, at once. A failed write, as on a full disk, ends the flowgraph.

  Inputs:
    events: from one block or several. When the flowgraph ends, the log waits for their last events.

  Parameters:
    File: - is standard output.
    Earlier Log: Continue appends to it, and refuses a file that is not an event log.
    Exit on Fault: a fault event or a failed write ends the program with status 1, for a supervisor to see.

file_format: 1
