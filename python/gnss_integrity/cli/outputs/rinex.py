"""--rinex: observations and ephemerides."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ...blocks.sinks.rinex_output import rinex_output
from ...io.outputs.rinex_writer import rinex_paths
from ..session import Session
from .paths import check_output


def check(session: Session, stem: str) -> None:
    for path in rinex_paths(stem):
        # The writer knows which earlier files it may replace.
        check_output(session, "--rinex", path, lambda _: True)


@contextmanager
def attach(session: Session, stem: str) -> Iterator[None]:
    overwrite = session.settings.outputs.overwrite
    with closing(rinex_output(session.monitor.receiver, stem, overwrite=overwrite)) as sink:
        session.add_status_sink(sink)
        yield
    if sink.is_empty:
        print(
            "warning: the RINEX files hold no epoch, since the week was never read from the sky; "
            "that takes up to 36 s",
            file=sys.stderr,
        )
