"""Parse the command line into a command's settings, run it, and turn errors into statuses."""

import argparse
import os
import re
import select
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NoReturn, get_type_hints

from .. import __version__
from ..errors import InputError
from .process_tuning import lasting_objects, tune_process
from .settings.config_file import with_config
from .settings.flags import Settings

# Each names a module with run(settings) -> exit status. The type of `settings` gives the flags.
COMMANDS = {
    "assess": "study what a monitor design would miss in the evil-waveform threat space",
    "batch": "monitor many recordings, on all cores or on a cluster, and rank them",
    "calibrate": "learn healthy peaks, thresholds and channel gains from a clean recording",
    "demo": "monitor a simulated attack and print the events",
    "doctor": "check the installation, and say how to mend it",
    "mitigate": "remove jammers and spoofers, and write one clean stream for any receiver",
    "monitor": "say which satellites in a recording cannot be trusted, and why",
    "scan": "list the satellites in a recording, per antenna",
    "simulate": "write a scene as a SigMF recording, its truth as annotations",
}

EXIT_INTERNAL_FAULT = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
EXIT_OUTPUT_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _add_flags(parser: argparse.ArgumentParser, kind: type[Settings]) -> None:
    """Each is None unless given, so that a configuration file can fill it in."""
    parser.epilog = kind.EPILOG
    groups: dict[tuple[str, ...], Any] = {(): parser}
    for flag, heading in kind.flags():
        summary = argparse.SUPPRESS if flag.name in kind.HIDDEN_FLAGS else flag.help
        if not flag.name.startswith("-"):
            parser.add_argument(flag.name, nargs=flag.nargs, metavar=flag.metavar, help=summary)
            continue
        if heading not in groups:
            groups[heading] = parser.add_argument_group(*heading)
        value = {"metavar": flag.metavar, "type": int if flag.parse is int else None}
        groups[heading].add_argument(
            *filter(None, [flag.short, flag.name]),
            **value if flag.metavar else {"action": "store_true", "default": None},
            required=flag.required,
            help=summary,
        )


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="gnss-integrity", description="GNSS signal integrity monitor.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # By itself argparse takes -1M and -4e6 for flags.
        command._negative_number_matcher = re.compile(r"-\.?\d")
        # Only the chosen command is imported: GNU Radio and scipy are slow to load.
        if name in argv[:1]:
            run = import_module(f".commands.{name}", __package__).run
            kind = get_type_hints(run)["settings"]
            _add_flags(command, kind)
            command.set_defaults(run=run, kind=kind)
    return parser.parse_args(argv)


def _dispatch(argv: Sequence[str]) -> int:
    with lasting_objects():
        arguments = parse_arguments(argv)
    settings = arguments.kind.read(with_config(arguments.kind, vars(arguments)))
    status = int(arguments.run(settings))
    sys.stdout.flush()
    return status


def _output_is_closed() -> bool:
    poller = select.poll()
    poller.register(1, select.POLLERR)
    return bool(poller.poll(0))


def main(argv: Sequence[str] | None = None) -> int:
    tune_process()
    return exit_status(lambda: _dispatch(sys.argv[1:] if argv is None else argv))


def exit_status(command: Callable[[], int]) -> int:
    """Run `command`; an exception becomes one message and a status."""
    try:
        return command()
    except InputError as error:
        print(f"gnss-integrity: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except Exception as error:
        if isinstance(error, BrokenPipeError) and _output_is_closed():
            # The reader has had enough, as `head` does. Python would flush once more at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            return EXIT_OUTPUT_CLOSED
        if os.environ.get("GNSS_INTEGRITY_TRACEBACK"):
            traceback.print_exc()
        print(f"gnss-integrity: fault: {type(error).__name__}: {error}", file=sys.stderr)
        if isinstance(error, ImportError):
            print("`gnss-integrity doctor` checks the installation.", file=sys.stderr)
        return EXIT_INTERNAL_FAULT
