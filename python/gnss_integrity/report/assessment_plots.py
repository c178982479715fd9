"""The plots of a threat-space assessment, drawn from its JSON data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullLocator

from .plots import BLUE, GREY, RED, SKY, data_uri, page_figure

Data = Mapping[str, Any]

_LEAST_PROBABILITY_SHOWN = 1e-12
_RINGING = "Ringing frequency (MHz)"
_LAG = "Lag (chips)"


def _label_cells(axis: Any, values: Sequence[float], most: int) -> None:
    """Cells have equal sizes whatever their values, so that none is too thin to see."""
    count = len(values) if len(values) <= most else most // 2 + 1
    cells = np.linspace(0, len(values) - 1, count).round().astype(int)
    axis.set_ticks(cells, [f"{values[cell]:.3g}" for cell in cells])


def _draw_cells(
    axes: Axes, cells: np.ndarray, across: Sequence[float], up: Sequence[float], **style: Any
) -> Any:
    _label_cells(axes.xaxis, across, most=6)
    _label_cells(axes.yaxis, up, most=12)
    return axes.imshow(cells, origin="lower", aspect="auto", interpolation="nearest", **style)


def _draw_model(axes: Axes, name: str, model: Data, design: Data) -> None:
    grid = model["axes"]
    shape = [len(values) for values in grid.values()]
    harmful = np.abs(model["error_m"]) > design["max_error_m"]

    def severity(missed: Any) -> np.ndarray:
        """0 if detectable, 1 if missed but harmless, 2 if hazardous."""
        return (np.array(missed) > design["missed_detection_probability"]) * (1 + harmful)

    if timed := model["against_averaging"]:
        times_s = timed["averaging_s"]
        cells = severity(timed["missed_probability"]).reshape(len(times_s), shape[0], -1).max(2)
        across, up, labels = grid["lag_chips"], times_s, (_LAG, "Averaging time (s)")
        name += ", worst BOC(6,1) lag" if len(grid.get("lag61_chips", ())) > 1 else ""
    elif "lag_chips" in grid:
        cells = severity(model["missed_probability"]).reshape(shape).max(axis=2).T
        across, up, labels = grid["lag_chips"], grid["ringing_mhz"], (_LAG, _RINGING)
        name += ", worst damping"
    else:
        cells = severity(model["missed_probability"]).reshape(shape).T
        across, up = grid["ringing_mhz"], grid["damping_mneper_s"]
        labels = (_RINGING, "Damping (Mneper/s)")
    _draw_cells(axes, cells, across, up, cmap=ListedColormap([SKY, GREY, RED]), vmin=0, vmax=2)
    axes.set(title=name, xlabel=labels[0], ylabel=labels[1])


def region_plot(study: Data) -> str:
    """Where each threat model is detectable, and where it is hazardous."""
    design, models = study["design"], study["models"]
    with page_figure(2.9) as figure:
        panels = figure.subplots(1, len(models))
        for axes, (name, model) in zip(panels, models.items(), strict=True):
            _draw_model(axes, name, model, design)
        limit = f"{design['max_error_m']:g} m"
        meanings = {
            SKY: "detectable",
            GREY: f"not detectable, error within {limit}",
            RED: f"hazardous: not detectable, error above {limit}",
        }
        patches = [Patch(color=colour, label=label) for colour, label in meanings.items()]
        figure.get_layout_engine().set(rect=(0, 0.09, 1, 0.91))
        figure.legend(handles=patches, loc="lower center", ncols=len(patches))
        return data_uri(figure)


def _plain_probabilities(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0e}" if value < 1 else "1"))
    axis.set_minor_locator(NullLocator())


def protection_plot(regions: Sequence[Data], required: float) -> str:
    """The worst missed-detection probability of each protected region."""
    floor = min(_LEAST_PROBABILITY_SHOWN, required / 100)
    with page_figure(min(1.0 + 0.25 * len(regions), 12)) as figure:
        axes = figure.subplots()
        worst = [max(region["worst_missed_probability"] or 0, floor) for region in regions]
        colours = [BLUE if region["meets_requirement"] else RED for region in regions]
        rows = np.arange(len(regions))
        axes.hlines(rows, floor, worst, colors=colours)
        axes.scatter(worst, rows, c=colours, clip_on=False, zorder=3)
        axes.axvline(required, color="black", linestyle="--")
        axes.set_yticks(rows, [region["name"][:30] for region in regions])
        axes.set(xscale="log", xlim=(floor, 2), ylim=(len(regions) - 0.5, -0.5))
        axes.set_xlabel(f"Worst missed-detection probability (dashed: the required {required:g})")
        _plain_probabilities(axes.xaxis)
        return data_uri(figure)


def _outline(axes: Axes, region: Data, bandwidths_hz: list[float], spacings: list[float]) -> None:
    """Draw a region over cells of equal size, on which its straight edges bend."""
    corners = np.array([*region["corners"], region["corners"][0]])
    along = np.linspace(0, len(corners) - 1, 20 * (len(corners) - 1) + 1)
    up, across = (
        np.interp(np.interp(along, range(len(corners)), ends), values, range(len(values)))
        for ends, values in zip(corners.T, (bandwidths_hz, spacings), strict=True)
    )
    axes.plot(across, up, color="black", linewidth=1)


def map_plot(grid: Data, regions: Sequence[Data], design: Data) -> str:
    """Errors and missed detections over users' bandwidths and spacings."""
    bandwidths_hz, spacings = grid["bandwidths_hz"], grid["spacings_chips"]
    undetected_m = np.array(grid["largest_undetected_differential_error_m"])
    limit_m = max(design["max_error_m"], 1e-3)
    # White stands at the requirement, so that red means a failure.
    around_limit = TwoSlopeNorm(limit_m, 0, max(undetected_m.max(), 2 * limit_m))
    around_required = LogNorm(design["missed_detection_probability"] ** 2, 1)
    missed = np.maximum(grid["worst_missed_probability"], around_required.vmin)
    panels = [
        ("Largest error, no monitor (m)", grid["largest_error_m"], "YlOrBr", Normalize(vmin=0)),
        ("Largest undetected differential error (m)", undetected_m, "coolwarm", around_limit),
        ("Worst missed-detection probability", missed, "coolwarm", around_required),
    ]
    with page_figure(3.3) as figure:
        for axes, (title, cells, colours, norm) in zip(figure.subplots(1, 3), panels, strict=True):
            megahertz = [bandwidth_hz / 1e6 for bandwidth_hz in bandwidths_hz]
            image = _draw_cells(axes, np.array(cells), spacings, megahertz, cmap=colours, norm=norm)
            bar = figure.colorbar(image)
            if norm is around_required:
                _plain_probabilities(bar.ax.yaxis)
            for region in regions:
                if region["discriminator"] == grid["discriminator"]:
                    _outline(axes, region, bandwidths_hz, spacings)
            axes.set(title=title, xlabel="Spacing (chips)", ylabel="Bandwidth (MHz)")
        return data_uri(figure)
