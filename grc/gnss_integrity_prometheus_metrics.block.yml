id: gnss_integrity_prometheus_metrics
label: GNSS Prometheus Metrics
category: '[GNSS Integrity]/Sinks'
flags: [python]

parameters:
- {id: receiver, label: Receiver, dtype: raw, default: receiver}
- {id: address, label: Address, dtype: string, default: '127.0.0.1:9464'}

inputs:
- label: status
  dtype: byte
  vlen: ${ gnss_integrity.item_bytes('status', receiver) }
- {domain: message, id: events}

asserts:
- ${ isinstance(receiver, gnss_integrity.Receiver) }
- ${ addresses.parse_listening_address(address, 'http') }

templates:
  imports: |-
    from gnuradio import gnss_integrity
    from gnuradio.gnss_integrity.io.text import addresses
  make: gnss_integrity.prometheus_metrics(${receiver}, ${address})

documentation: |-
  Serves alarms, C/N0, statistics, counts of events and a heartbeat for Prometheus to scrape. It needs python3-prometheus-client.

  Inputs:
    status: the monitor's. The heartbeat stops when this stream does.
    events: the monitor's.

  Parameters:
    Receiver: the ID of a GNSS Receiver block.
    Address: a port on loopback, or HOST:PORT. *:PORT opens it to the network, with no password.

file_format: 1
