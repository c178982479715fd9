"""--nmea: the trusted fix, to a file or a TCP port."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.sinks.nmea_output import is_nmea_file, nmea_output
from ..session import Session
from .paths import check_output


def check(session: Session, destination: str) -> None:
    if "://" not in destination:
        check_output(session, "--nmea", destination, is_nmea_file)


@contextmanager
def attach(session: Session, destination: str) -> Iterator[None]:
    overwrite = session.settings.outputs.overwrite
    with closing(nmea_output(session.monitor.receiver, destination, overwrite=overwrite)) as sink:
        session.add_status_sink(sink)
        yield
