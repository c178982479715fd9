"""False alarms on clean random skies, from the samples through the whole flowgraph."""

from collections import Counter
from functools import partial
from itertools import cycle
from typing import Any

from random_scenes import clean_sky
from trials import monitored, poisson_interval, print_table, run_all, study_parser

WHOLE = "whole monitor"


def trial(
    item: tuple[int, int], duration_s: float, settings: list[dict[str, Any]]
) -> list[Counter]:
    """For each setting, alarms and judged satellite-seconds by detector."""
    seed, antennas = item
    tallies = []
    for options, events in zip(
        settings, monitored(clean_sky(seed, duration_s, antennas), *settings), strict=True
    ):
        tally: Counter = Counter()
        judged_s = sum(record["monitored_s"] for record in events[-1]["satellites"].values())
        detectors = events[-1]["detectors"]
        for name in (*detectors, WHOLE):
            tally[name, "seconds"] = judged_s
            share = 1 if name == WHOLE else len(detectors)
            tally[name, "allowed"] = judged_s / (3600 * options["false_alarm_hours"] * share)
        for event in events:
            if event["event"] == "alarm":
                tally[event["detector"], "alarms"] += 1
            tally[WHOLE, "alarms"] += (
                event.get("state") == "alarm" and event["satellite"] is not None
            )
            if event["event"] in ("alarm", "lost", "gap") and options == {
                "false_alarm_hours": 1000
            }:
                print(f"seed {seed}, {antennas} antennas: {event}", flush=True)
        tallies.append(tally)
    return tallies


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--skies", type=int, default=90)
    parser.add_argument(
        "--antennas", type=int, nargs="+", default=[1, 2, 1, 4, 1], help="taken in turn"
    )
    parser.add_argument("--seconds", type=float, default=42, help="of each sky")
    parser.add_argument(
        "--hours", type=float, nargs="+", default=[1000], help="requested between false alarms"
    )
    parser.add_argument("--method", default="calibrated")
    arguments = parser.parse_args()
    method = {} if arguments.method == "calibrated" else {"method": arguments.method}
    settings = [{"false_alarm_hours": hours, **method} for hours in arguments.hours]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.skies)
    results = run_all(
        partial(trial, duration_s=arguments.seconds, settings=settings),
        zip(seeds, cycle(arguments.antennas)),
        arguments,
    )
    for hours, tallies in zip(arguments.hours, zip(*results, strict=True), strict=True):
        total = sum(tallies, Counter())
        print(f"Requested: one false alarm in {hours:g} hours a satellite ({arguments.method})\n")
        rows = []
        for name in sorted({name for name, _ in total}):
            alarms, allowed = total[name, "alarms"], total[name, "allowed"]
            low, high = (count / allowed for count in poisson_interval(alarms))
            ratio = f"{alarms / allowed:.2g} ({low:.2g} to {high:.2g})"
            rows.append(
                [name, f"{total[name, 'seconds'] / 3600:.2f}", f"{allowed:.3g}", alarms, ratio]
            )
        print_table(["Detector", "Satellite-hours", "Requested", "Alarms", "Ratio (95 %)"], rows)


if __name__ == "__main__":
    main()
