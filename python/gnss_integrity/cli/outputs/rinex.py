"""--rinex: observations and ephemerides."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.sinks.rinex_output import rinex_output
from ...io.outputs.rinex_writer import rinex_paths
from ..session import Session
from .paths import check_output


@contextmanager
def attach(session: Session, stem: str) -> Iterator[None]:
    for path in rinex_paths(stem):
        # The writer knows which earlier files it may replace.
        check_output(session, "--rinex", path, lambda _: True)
    overwrite = session.settings.outputs.overwrite
    with closing(rinex_output(session.monitor.receiver, stem, overwrite=overwrite)) as sink:
        session.add_status_sink(sink)
        yield
