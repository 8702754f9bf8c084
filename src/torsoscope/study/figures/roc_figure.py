"""The plot that `calibrate` writes: for each marker its cases, and its ROC curve."""

from pathlib import Path

from matplotlib.axes import Axes

from torsoscope.report.figures import BLUE, INK, MUTED, ORANGE, RULE, house_style, short
from torsoscope.report.wording import with_unit
from torsoscope.study.calibration import Calibrated, Calibration
from torsoscope.study.figures.panels import box, entitle, grid, name_places


def write_roc_plot(calibration: Calibration, path: Path) -> None:
    with house_style():
        figure, panels = grid(2 * len(calibration.results), 1.9, headed=True)
        for number, result in enumerate(calibration.results):
            _cases(panels[2 * number], result)
            _curve(panels[2 * number + 1], result)
        origin = short(calibration.results[0].threshold.origin, 120)
        figure.suptitle(
            f"Thresholds {origin}",
            x=0.01,
            y=1 - 0.05 / figure.get_figheight(),
            ha="left",
            color=MUTED,
        )
        figure.savefig(path, dpi=150)


def _cases(panel: Axes, result: Calibrated) -> None:
    sample, cut = result.sample, result.threshold
    box(panel, 0, sample.values[~sample.positive], BLUE)
    box(panel, 1, sample.values[sample.positive], ORANGE, "^")
    panel.axhline(cut.threshold, color=INK, lw=0.7, ls=(0, (4, 2)))
    name_places(panel, ["organized", "disorganized"])
    entitle(panel, with_unit(result.marker.label, result.marker.unit))


def _curve(panel: Axes, result: Calibrated) -> None:
    cut = result.threshold
    sensitivity, specificity = result.sample.tally().curve(cut.direction)
    panel.plot([0, 1], [0, 1], color=RULE, lw=0.6)
    panel.plot(1 - specificity, sensitivity, color=BLUE, lw=1.2)
    panel.plot(1 - (cut.specificity or 0), cut.sensitivity or 0, "o", color=INK, ms=4)
    interval = " ({:.2f}–{:.2f})".format(*result.auc_interval) if result.auc_interval else ""
    text = f"{cut.direction} {cut.threshold:.3g}\nAUC {cut.auc:.2f}{interval}"
    panel.text(1, 0.02, text, ha="right", va="bottom")
    panel.set(
        xlabel="1 − specificity", ylabel="Sensitivity", xticks=[0, 0.5, 1], yticks=[0, 0.5, 1]
    )
