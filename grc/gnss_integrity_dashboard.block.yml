id: gnss_integrity_dashboard
label: QT GUI Integrity Dashboard
category: '[GNSS Integrity]/Sinks'
flags: [python, need_qt_gui]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: history_s, label: History (s), dtype: real, default: '60'}
- id: theme
  label: Theme
  dtype: enum
  options: [auto, light, dark]
  option_labels: [As the window, Light, Dark]
  hide: part
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }
- {domain: message, id: events, optional: true}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ 5 <= history_s <= 600 }

templates:
  imports: from gnuradio import gnss_integrity
  make: |-
    gnss_integrity.dashboard(${receiver}, history_s=${history_s}, theme='${theme}')
    ${gui_hint() % 'self.{}.widget()'.format(id)}

documentation: |-
  Shows each satellite's state, cause and C/N0, one satellite's correlation peak and statistics, the sky if the receiver knows the satellites' directions, and a log. Click a satellite to plot it. The stream never waits for the window.

  Inputs:
    status: from the Integrity Monitor or the Verdict block.
    events (optional): from the same block and any others, for the log.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    History (s): how far back the statistics are drawn, 5 to 600.
    Theme: light or dark colours.
    GUI Hint: the place in the window, as for any QT GUI block.

file_format: 1
