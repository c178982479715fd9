"""Tables and plots of the share of faults caught, and of their delay."""

from pathlib import Path

import numpy as np
from detection_trials import DEADLINE_S, caught, score
from trials import binomial_interval, print_table

Curves = dict[str, dict[str, dict[float, list[float]]]]
"""Delays by the sweep's title, the curve's label and the value."""


def print_curves(curves: Curves) -> None:
    for title, by_label in curves.items():
        columns = list(by_label.values())
        print_table(
            [title, *by_label],
            ([value, *(score(column[value]) for column in columns)] for value in columns[0]),
        )


def plot_curves(curves: Curves, image: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.6), layout="constrained")
    columns = figure.subplots(2, len(curves), sharex="col", sharey="row").T
    for (shares, delays), (title, by_label) in zip(columns, curves.items(), strict=True):
        for order, (label, points) in enumerate(by_label.items()):
            places = np.arange(len(points)) + 0.12 * (order - (len(by_label) - 1) / 2)
            hits = [caught(tried) for tried in points.values()]
            counts = [(len(caught(tried)), len(tried)) for tried in points.values()]
            low, high = np.transpose([binomial_interval(*count) for count in counts])
            share = np.array([found / tried if tried else np.nan for found, tried in counts])
            shares.errorbar(
                places, share, [share - low, high - share], fmt="o-", elinewidth=0.6, label=label
            )
            delays.plot(places, [np.median(hit) if hit else np.nan for hit in hits], "o-")
            delays.set_xticks(range(len(points)), [f"{value:g}" for value in points])
        delays.set(xlabel=title, ylim=(0, DEADLINE_S))
    columns[0, 0].set(ylabel=f"caught within {DEADLINE_S:g} s")
    columns[0, 1].set(ylabel="median delay (s)")
    columns[-1, 1].legend(*columns[0, 0].get_legend_handles_labels(), loc="upper right")
    figure.savefig(image, dpi=80)
