"""Repeat the source papers' experiments at correlator level: tables to read, figures to keep.

tools/python benchmarks/papers.py [--images docs/images] [EXPERIMENT...]
"""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio.gnss_integrity.detectors.multipath import sam_published as sam
from gnuradio.gnss_integrity.detectors.multipath import sphericity_published as sphericity
from gnuradio.gnss_integrity.detectors.multipath.direction_change_published import (
    direction_residual,
    published_residual,
)
from gnuradio.gnss_integrity.detectors.spoofing import common_direction_published as array_glrt
from gnuradio.gnss_integrity.linear_algebra import energy
from gnuradio.gnss_integrity.receiver.array_geometry import steering_towards
from gnuradio.gnss_integrity.receiver.direction_finder import direction_grid, eigenvalue_ratio
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from paper_models import baselines, snapshot_skies
from paper_models.block_statistics import calibrated_sphericity
from paper_models.rank_one_statistic import rank_one_statistic
from paper_models.run_lengths import energy_run_length
from paper_models.tap_basis import tap_basis
from paper_models.tap_scenes import TapScene, array_scene, epoch_snr, triangle

EPOCHS = 100
FALSE_ALARMS = np.geomspace(1e-3, 1, 31)


def print_row(label: str, values: Iterable[float], form: str = ".2f") -> None:
    print(f"  {label:44}", *(f"{value:9{form}}" for value in values))


def detected(clean: np.ndarray, faulty: np.ndarray, false_alarms: np.ndarray | float) -> np.ndarray:
    """The share of `faulty` above the thresholds that `clean` exceeds this often."""
    return np.mean(np.greater.outer(faulty, np.quantile(clean, 1 - false_alarms)), axis=0)


def sam_envelopes(axes: Axes) -> None:
    delays = np.linspace(-0.5, 0.5, 201)
    print("SAM of an echo 6 dB down at 0.05, 0.1 and 0.2 chip; variance")
    for side in ([0.1, 0.2, 0.3], [0, 0.1, 0.2, 0.3], [0.2, 0.3, 0.4, 0.5], [0, 0.2]):
        lags = np.unique([side, np.negative(side)])
        weights = sam.slope_weights(lags)
        envelope = 10 ** (-6 / 20) * triangle(lags - delays[:, None]) @ weights
        axes.plot(delays, envelope, label=f"taps ±{side}")
        variance = sam.sam_variance(lags, weights, triangle)
        print_row(f"taps ±{side}", [*np.interp([0.05, 0.1, 0.2], delays, envelope), variance])
    axes.set(xlabel="echo delay (chips)", ylabel="SAM", title="Envelope, D/U 6 dB")


def sam_mistuning(axes: Axes) -> None:
    lags = np.array([-0.2, 0, 0.2])

    def delay_s(cn0_dbhz: float, actual_db: float, tuned_db: float) -> float:
        actual, tuned = sam.echo_noncentrality(
            lags,
            sam.slope_weights(lags),
            triangle,
            echo_snr=epoch_snr(cn0_dbhz - np.array([actual_db, tuned_db])),
            delay_chips=0.2,
        )
        blocks = energy_run_length(
            lambda q: sam.published_increment(q / EPOCHS, EPOCHS, tuned),
            np.log(1e5),
            dof=EPOCHS,
            noncentrality=EPOCHS * actual,
        )
        return blocks * EPOCHS / 1000

    ratios_db = np.arange(3, 19)
    print("Mean delay in seconds at D/U", *ratios_db[::3], "dB")
    for colour, cn0_dbhz in enumerate((35, 40, 45)):
        for tuning, style in (("tuned to 12 dB", "-"), ("matched", ":")):
            delays = [delay_s(cn0_dbhz, db, 12 if style == "-" else db) for db in ratios_db]
            axes.semilogy(
                ratios_db, delays, f"C{colour}{style}", label=f"{cn0_dbhz} dB-Hz, {tuning}"
            )
            print_row(f"{cn0_dbhz} dB-Hz, {tuning}", delays[::3])
    axes.set(xlabel="actual D/U (dB)", ylabel="mean delay (s)", title="Delay against mistuning")


def slope_asymmetry(figure: Figure, _: np.random.Generator) -> None:
    envelope_axes, delay_axes = figure.subplots(1, 2)
    sam_envelopes(envelope_axes)
    sam_mistuning(delay_axes)


def tap_bank_statistics(
    rng: np.random.Generator, scene: TapScene, runs: int, epochs: int
) -> dict[str, np.ndarray]:
    taps = scene.draw(rng, runs, epochs)
    u = taps @ tap_basis(scene.lags_chips, scene.correlation).T
    published = sphericity.published_sphericity(taps, scene.correlation(scene.lags_chips))
    each_epoch = calibrated_sphericity(u[:, :, None])
    return {
        "sphericity, published": published.mean(axis=-1),
        "sphericity, calibrated": calibrated_sphericity(u),
        "Kolmogorov-Smirnov": baselines.kolmogorov_smirnov_distance(each_epoch, 3),
        "rank one, slope": rank_one_statistic(u, slope_only=True),
    }


def multi_correlator(figure: Figure, rng: np.random.Generator) -> None:
    levels_dbhz = np.arange(20, 66, 5)
    for axes, epochs, runs in zip(figure.subplots(1, 2), (1, EPOCHS), (10_000, 600), strict=True):
        print(f"Detected in {epochs} ms at 1 % false alarms, at", *levels_dbhz, "dB-Hz")
        clean = tap_bank_statistics(rng, array_scene(45), 3 * runs, epochs)
        faulty = [
            tap_bank_statistics(rng, array_scene(level, delay_chips=0.05), runs, epochs)
            for level in levels_dbhz
        ]
        for name in clean:
            shares = [detected(clean[name], values[name], 0.01) for values in faulty]
            axes.plot(levels_dbhz, shares, ".-", label=name)
            print_row(name, shares)
        axes.set(xlabel="C/N0 (dB-Hz)", ylabel="detected", title=f"{epochs} ms, 1 % false alarms")


def prompt_statistics(rng: np.random.Generator, scene: TapScene) -> dict[str, np.ndarray]:
    """On two epochs of steady phase, the fewest that the analysis of variance can take."""
    mean = replace(scene, lags_chips=np.zeros(1)).mean_taps()[..., 0]
    prompts = mean + array_glrt.complex_noise(rng, (100_000, 2, 3))
    both = prompts.sum(axis=1, keepdims=True) / np.sqrt(2)
    return {
        "scalar, published": energy(published_residual(both, scene.steering))[:, 0],
        "vector": energy(direction_residual(both, scene.steering))[:, 0],
        "ANOVA": baselines.anova_statistic(prompts, scene.steering),
    }


def single_correlator(figure: Figure, rng: np.random.Generator) -> None:
    for axes, cn0_dbhz in zip(figure.subplots(1, 2), (26, 35), strict=True):
        print(f"Detected in 2 ms at {cn0_dbhz} dB-Hz, at 0.1, 1 and 10 % false alarms")
        clean = prompt_statistics(rng, array_scene(cn0_dbhz))
        faulty = prompt_statistics(rng, array_scene(cn0_dbhz, delay_chips=0.05))
        for name in clean:
            shares = detected(clean[name], faulty[name], FALSE_ALARMS)
            axes.semilogx(FALSE_ALARMS, shares, label=name)
            print_row(name, shares[:30:10], ".3f")
        axes.set(xlabel="false alarms", ylabel="detected", title=f"{cn0_dbhz} dB-Hz, 2 ms")


def direct_glrt(figure: Figure, rng: np.random.Generator) -> None:
    offsets = snapshot_skies.PUBLISHED_CHANNEL_PHASES_RAD
    print("Thresholds for 0.1 % false alarms at 45 and 50 dB-Hz; at the second, the misses")
    print("with phase offsets, compensated, and of the eigenvalue form with offsets")
    for axes, antennas in zip(figure.subplots(1, 3, sharey=True), (3, 4, 5), strict=True):
        skies = partial(snapshot_skies.published_skies, rng, (100_000, 3, antennas))
        grid = steering_towards(snapshot_skies.hexagon(antennas), direction_grid(), 1.0)
        statistic = partial(array_glrt.published_statistic, steering=grid)
        authentic = {level: skies(cn0_dbhz=level) for level in (45, 50)}
        spoofed = skies(cn0_dbhz=51, spoofer=True, channel_phases_rad=offsets)
        curves = {
            f"false alarms, {level} dB-Hz": -statistic(sky) for level, sky in authentic.items()
        }
        curves["misses, phase offsets"] = statistic(spoofed)
        curves["misses, compensated"] = statistic(spoofed * np.exp(-1j * offsets[:antennas]))
        for name, values in curves.items():
            share = np.arange(1, len(values) + 1) / len(values)
            axes.semilogy(np.abs(np.sort(values)), share, label=name)
        axes.set(xlabel="threshold", title=f"{antennas} antennas, 3 PRNs", ylim=(1e-8, 1.5))
        axes.set(yticks=10.0 ** np.arange(-5, 1), ylabel="probability")
        axes.label_outer()

        at_45, at_50, uncompensated, compensated = map(np.abs, curves.values())
        thresholds = np.quantile([at_45, at_50], 0.999, axis=-1)
        eigenvalues = map(eigenvalue_ratio, (authentic[45], spoofed))
        misses = np.mean(np.array([uncompensated, compensated]) < thresholds[1], axis=-1)
        row = [*thresholds, *misses, 1 - detected(*eigenvalues, 1e-3)]
        print_row(f"{antennas} antennas", row, ".3g")


EXPERIMENTS = {
    "sam": slope_asymmetry,
    "sphericity": multi_correlator,
    "anova": single_correlator,
    "glrt": direct_glrt,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=", ".join(EXPERIMENTS))
    parser.add_argument("--images", type=Path, help="folder for the figures")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {', '.join(unknown)}")
    for name in arguments.names or EXPERIMENTS:
        figure = Figure(figsize=(10, 3.8), layout="constrained")
        EXPERIMENTS[name](figure, np.random.default_rng(1))
        for axes in figure.axes:
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
        if arguments.images:
            arguments.images.mkdir(parents=True, exist_ok=True)
            figure.savefig(arguments.images / f"papers_{name}.png", dpi=80)


if __name__ == "__main__":
    main()
