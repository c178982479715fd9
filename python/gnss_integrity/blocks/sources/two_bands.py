"""Two sources as one, for bands whose rates differ."""

from typing import Any

from gnuradio import gr


class TwoBandSource(gr.hier_block2):
    """The outputs of `first`, then those of `second`."""

    def __init__(self, first: Any, second: Any) -> None:
        ports = [(it, port) for it in (first, second) for port in range(it.output_count)]
        super().__init__(
            first.name(),
            gr.io_signature(0, 0, 0),
            gr.io_signature(len(ports), len(ports), gr.sizeof_gr_complex),
        )
        self.sources = first, second
        for number, port in enumerate(ports):
            self.connect(port, (self, number))

    @property
    def error(self) -> Exception | None:
        return next((source.error for source in self.sources if source.error), None)
