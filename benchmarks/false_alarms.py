"""False alarms on clean random roof skies, from the samples through the whole flowgraph.

Every sky goes through one monitor for each combination of --hours and --du-db. Every
other sky has true orbits and messages. It is checked against its site and time, and each trusted
fix against its protection level.
"""

import argparse
from collections import Counter
from functools import partial
from itertools import cycle, product
from typing import Any

import numpy as np
from gnuradio.gnss_integrity.navigation.geodesy import Site
from random_scenes import error_m, known_navigation, placed_sky, roof_sky, with_ripples
from trials import monitored, poisson_interval, print_table, run_all, study_parser

WHOLE = "whole monitor"
# Each alarm is printed if the setting allows a sky less than this many.
_RARE = 0.01
_TOLERANCES = {"site_tolerance_m": 30, "time_tolerance_s": 1e-3}

Settings = dict[str, Any]


def tallied(events: list[dict[str, Any]], false_alarm_hours: float) -> Counter:
    """Alarms, judged satellite-seconds and the alarms that those allow, by detector."""
    tally: Counter = Counter()
    judged_s = sum(record["monitored_s"] for record in events[-1]["satellites"].values())
    detectors = events[-1]["detectors"]
    for name in (*detectors, WHOLE):
        share = 1 if name == WHOLE else len(detectors)
        tally[name, "seconds"] = judged_s
        tally[name, "allowed"] = judged_s / (3600 * false_alarm_hours * share)
    for event in events:
        if event["event"] == "alarm":
            tally[event["detector"], "alarms"] += 1
        elif event.get("state") == "alarm" and (event["satellite"] or event["cause"] == "jamming"):
            tally[WHOLE, "alarms"] += 1
    return tally


def trial(
    item: tuple[int, int], arguments: argparse.Namespace, settings: list[Settings]
) -> tuple[list[Counter], list[float]]:
    """A tally for each of the settings, and each fix's error over its protection level."""
    seed, antennas = item
    known, shares = {}, []
    if seed % 2 and arguments.ripple_db is None:
        keys = placed_sky(seed, arguments.seconds, antennas, arguments.rate)
        known = {
            "site": keys["site"],
            "navigation": known_navigation(keys) if seed % 4 == 1 else None,
        }
        settings = [options | _TOLERANCES for options in settings]
    else:
        keys = roof_sky(seed, arguments.seconds, antennas, arguments.rate)
    if arguments.signal:
        keys["signal"] = arguments.signal
    if arguments.ripple_db is not None:
        keys = with_ripples(keys, arguments.ripple_db)

    def note_fixes(items: np.ndarray) -> None:
        for fix in items["position"][items["position"]["fresh"] & items["position"]["trusted"]]:
            site = Site(*(fix[name] for name in Site._fields))
            shares.append(error_m(site, Site(*keys["site"])) / fix["protection_m"])

    tallies = []
    logs = monitored(keys, *settings, known=known, on_status=note_fixes)
    for options, events in zip(settings, logs, strict=True):
        tallies.append(tallied(events, options["false_alarm_hours"]))
        for event in events if tallies[-1][WHOLE, "allowed"] < _RARE else ():
            if event["event"] in ("alarm", "lost", "gap"):
                print(f"seed {seed}, {antennas} antennas: {event}", flush=True)
    return tallies, shares


def print_rates(total: Counter) -> None:
    rows = []
    for name in sorted({name for name, _ in total}):
        alarms, allowed = total[name, "alarms"], total[name, "allowed"]
        low, high = (count / allowed for count in poisson_interval(alarms))
        ratio = f"{alarms / allowed:.2g} ({low:.2g} to {high:.2g})"
        rows.append([name, f"{total[name, 'seconds'] / 3600:.2f}", f"{allowed:.3g}", alarms, ratio])
    print_table(["Detector", "Satellite-hours", "Requested", "Alarms", "Ratio (95 %)"], rows)


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--skies", type=int, default=90)
    parser.add_argument(
        "--antennas", type=int, nargs="+", default=[1, 2, 1, 4, 1], help="taken in turn"
    )
    parser.add_argument("--seconds", type=float, default=42, help="of each sky")
    parser.add_argument("--rate", type=float, help="in Hz (default: drawn for each sky)")
    parser.add_argument(
        "--hours", type=float, nargs="+", default=[1000], help="requested between false alarms"
    )
    parser.add_argument("--du-db", type=float, nargs="+", default=[12])
    parser.add_argument("--ripple-db", type=float, help="give every satellite an echo this weak")
    parser.add_argument("--signal", choices=["all"], help="(default: GPS alone)")
    parser.add_argument("--method", default="calibrated")
    arguments = parser.parse_args()
    settings = [
        {"false_alarm_hours": hours, "du_db": du_db, "method": arguments.method}
        for du_db, hours in product(arguments.du_db, arguments.hours)
    ]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.skies)
    results = run_all(
        partial(trial, arguments=arguments, settings=settings),
        zip(seeds, cycle(arguments.antennas)),
        arguments,
    )
    for options, tallies in zip(
        settings, zip(*(it for it, _ in results), strict=True), strict=True
    ):
        print(options, "\n")
        print_rates(sum(tallies, Counter()))
    if shares := [share for _, own in results for share in own]:
        print(f"{len(shares)} trusted fixes; error over protection level at most {max(shares):.2f}")


if __name__ == "__main__":
    main()
