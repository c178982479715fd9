id: gnss_integrity_zmq_publisher
label: GNSS ZeroMQ Publisher
category: '[GNSS Integrity]/Sinks'
flags: [python]

parameters:
- {id: address, label: Address, dtype: string, default: '127.0.0.1:5556'}

inputs:
- {domain: message, id: events}

asserts:
- ${ address.startswith('ipc://') or addresses.parse_listening_address(address, 'tcp') }

templates:
  imports: |-
    from gnuradio import gnss_integrity
    from gnuradio.gnss_integrity.io.text import addresses
  make: gnss_integrity.zmq_publisher(${address})

documentation: |-
  Publishes each event as one frame of JSON on a ZeroMQ PUB socket. A slow subscriber misses events and never holds up the monitor.

  Inputs:
    events: from one block or several.

  Parameters:
    Address: a port on loopback, HOST:PORT or ipc://PATH. *:PORT opens it to the network, with no password.

file_format: 1
