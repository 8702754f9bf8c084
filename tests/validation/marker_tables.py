"""Makes the "Accuracy" tables of docs/reference/markers.md, from the data in TORSOSCOPE_DATA.

`python -m tests.validation.marker_tables` prints them, and with `--write` puts them into the page.
"""

import os
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from tests.validation import noisy
from tests.validation.noisy import FS, INDEPENDENT, beats_of, results_of, values_of
from tests.validation.test_amplitude_scale import portions, real_vf
from torsoscope import Window
from torsoscope.engine.repolarization.scatter import MEMORY_BEATS
from torsoscope.markers.catalogue import all_markers

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "markers.md"
LEVELS_UV = (5, 10, 20, 50, 100, 200)
# A marker is spoilt once it has moved by this share of its range over the records; or, with too
# few records for a range, of its value.
SPOILT_SHARE, FEWEST_RECORDS = 0.25, 5
# The rise of NDI, in points, that spoils it: a quarter of its threshold.
SPOILT_NDI = 0.25
# The records come in this order: two from PTB, then LUDB's.
N_PTB = 2
PLOTTED = "plotted only"
# The papers' values: Meo's Table 3, and the control and test means of Arini's Tables 1 to 3.
VF = {
    "amplitude_mv": "0.6 ± 0.2 → 0.3 ± 0.2, on its own scale",
    "cycle_length_ms": "179 ± 20 → 162 ± 16",
    "entropy_bits": "6.9 ± 0.4 → 6.3 ± 0.5",
}
FAMILIES = {
    "Durations": {
        "tpeak_tend_ms": PLOTTED, "qt_ms": "210–267 (Arini)", "qtc_ms": PLOTTED,
        "sd_tpeak_tend_ms": PLOTTED, "qtd_ms": PLOTTED, "qt_peak_range_ms": "30–59",
        "qt_peak_sd_ms": "6.6–14.7", "qt_end_range_ms": "25–60", "qt_end_sd_ms": "6.5–13.0",
        "t_peak_spread_ms": PLOTTED, "t_end_spread_ms": PLOTTED,
    },
    "Shape": {"asy": PLOTTED, "kurt": PLOTTED, "dtw_lv_rv": PLOTTED},
    "Summed wave": {
        "t_sum_onset_ms": "99–137", "t_sum_peak_ms": "143–169", "t_sum_end_ms": "215–249",
        "t_width_ms": "78–134", "t_amplitude_mv": "1.7–2.4", "t_area_mv_ms": "on another scale",
    },
    "Spatial complexity": {
        "cr_pct": PLOTTED, "nmse_pct": PLOTTED, "twr_pct": "0.1–0.3",
        "t_dipolar_mv2_ms": "on another scale", "t_nondipolar_mv2_ms": "on another scale",
    },
    "Angles": {
        "theta_rt_deg": "41–149", "theta_pt_deg": "35–137", "tmd_deg": "49–76",
        "tmd_rise_deg": "47–79", "tmd_fall_deg": "50–78", "utmd_deg": "63–81",
        "utmd_rise_deg": "35–70", "utmd_fall_deg": "51–81",
    },
    "Dispersion": {"v_index_ms": "plotted only; the catheters' SD was 30–62"},
}  # fmt: skip
DECIMALS = {marker.column: marker.decimals for marker in all_markers()}


def normal_beats(mv, labels=INDEPENDENT):
    beats = beats_of(results_of(mv, labels))
    return [beat for beat in beats if beat.kind == "normal" and beat.t_end_s]


def ptb_records(data):
    infarct = wfdb.rdrecord(str(data / "ptb" / "s0010_re"), channels=[0, 1, *range(6, 12)])
    return [noisy.ptb_leads(data), signal.resample_poly(infarct.p_signal, 1, 2, padtype="line")]


def ludb_records(data):
    """In the digital µV, since the headers scale each lead to 1 mV."""
    for header in sorted((data / "ludb").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")), physical=False)
        yield record.d_signal[:, [0, 1, *range(6, 12)]] / 1000


def table(title, unit, rows):
    head = f"| {title} | Paper | Real ECG | Records | {unit} SD | Spoilt at |"
    return "\n".join([head, "|---" * 6 + "|", *("| " + " | ".join(row) + " |" for row in rows)])


def row(column, paper, clean, pairs):
    """`clean` has each record's values; `pairs`, by level, (clean, noisy) values of some."""
    clean = [values[np.isfinite(values)] for values in clean]
    medians = [np.median(values) for values in clean if len(values)]
    if not medians:
        return f"`{column}`", paper, "none", "0", "", ""
    (low, middle, high), digits = np.percentile(medians, (10, 50, 90)), DECIMALS[column]
    ranged = len(medians) >= FEWEST_RECORDS
    allowed = SPOILT_SHARE * (high - low if ranged else middle)
    spoilt = f"over {LEVELS_UV[-1]} µV"
    for uv in reversed(LEVELS_UV):
        known = [(a, b) for a, b in pairs[uv] if np.isfinite(a).any()]
        if sum(np.isfinite(b).sum() - np.isfinite(a).sum() / 2 for a, b in known) < 0:
            spoilt = f"{uv} µV, withheld"
        elif np.nanmean([abs(np.nanmedian(b) - np.nanmedian(a)) for a, b in known]) > allowed:
            spoilt = f"{uv} µV"
    # A marker of the run can hardly change within LUDB's 10 s.
    varying = clean[:N_PTB] if column in MEMORY_BEATS else clean
    sd = np.median([values.std(ddof=1) for values in varying if len(values) > 2])
    real = f"{middle:.{digits}f}" + (f" ({low:.{digits}f}–{high:.{digits}f})" if ranged else "")
    return f"`{column}`", paper, real, str(len(medians)), f"{sd:.{digits + 1}f}", spoilt


def vf_table(data):
    leads = [signal.resample_poly(np.nan_to_num(mv), FS, round(fs)) for _, mv, fs in real_vf(data)]
    clean = [portions(mv, FS, *VF) for mv in leads]
    moved = {
        uv: [
            portions(mv + noisy.motion(data, (len(mv), 1), uv, seed=k)[:, 0], FS, *VF)
            for k, mv in enumerate(leads[::4])
        ]
        for uv in LEVELS_UV
    }
    mv, labels = noisy.dipolar_vf(data, "ptb")

    def ndi_pct(uv):
        results = results_of(mv + noisy.motion(data, mv.shape, uv), labels)
        return np.nanmean(values_of([r for r in results if isinstance(r, Window)][-55:], "ndi_pct"))

    spoilt_uv = next((uv for uv in LEVELS_UV if ndi_pct(uv) > SPOILT_NDI), f"over {LEVELS_UV[-1]}")
    paper, real = "1.2 ± 0.7 → 2.5 ± 1.9", "no public VF has leads enough"
    rows = [("`ndi_pct`", paper, real, "0", "", f"{spoilt_uv} µV, simulated")]
    for k, (column, paper) in enumerate(VF.items()):
        pairs = {uv: [(a[:, k], b[:, k]) for a, b in zip(clean[::4], moved[uv])] for uv in moved}
        rows.append(row(column, paper, [values[:, k] for values in clean], pairs))
    return table("VF", "4 s to 4 s", rows)


def losses(sets):
    """Of the normal beats with a T wave, those that lose a marker to noise or to its bounds."""
    lost_ones = "Lose Asy | Lose Kurt | Lose the V-index | Lose the residuum and TMD"
    lines = [f"| Beats | Noise, µV | {lost_ones} | Have no floors |", "|---" * 7 + "|"]
    for name, beats in sets.items():
        reasons = [beat.measured.reasons for beat in beats]
        lost = [
            sum("noise" in r.get(c, "") for r in reasons) for c in ("asy", "kurt", "v_index_ms")
        ]
        due = lost[2] + np.isfinite(values_of(beats, "v_index_ms")).sum()
        cells = (
            f"{name}, {len(beats)}",
            f"{np.nanmedian(values_of(beats, 'noise_uv')):.1f}",
            *lost[:2],
            f"{lost[2]} of {due}" if due else "too short",
            sum("twr_pct" in r for r in reasons),
            sum("noise_uv" in r for r in reasons),
        )
        lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)


def tables(data):
    yield vf_table(data)
    signals = ptb_records(data)
    ptb, ludb = list(map(normal_beats, signals)), list(map(normal_beats, ludb_records(data)))
    moved = {
        uv: [normal_beats(mv + noisy.motion(data, mv.shape, uv)) for mv in signals]
        for uv in LEVELS_UV
    }
    for title, papers in FAMILIES.items():
        rows = []
        for column, paper in papers.items():
            clean = [values_of(beats, column) for beats in (*ptb, *ludb)]
            pairs = {
                uv: list(zip(clean, (values_of(b, column) for b in moved[uv]))) for uv in moved
            }
            rows.append(row(column, paper, clean, pairs))
        yield table(title, "Beat-to-beat", rows)
    yield losses(
        {
            "PTB": [beat for beats in ptb for beat in beats],
            "LUDB": [beat for beats in ludb for beat in beats],
        }
    )


def main():
    warnings.simplefilter("ignore", RuntimeWarning)  # medians of no value
    made = []
    for each in tables(Path(os.environ["TORSOSCOPE_DATA"])):
        print(each, end="\n\n", flush=True)
        made.append(each)
    text = "\n\n".join(made)
    if "--write" in sys.argv:
        place = re.compile(r"(?<=<!-- tables -->\n).*(?=<!-- end of tables -->)", re.DOTALL)
        PAGE.write_text(place.sub(f"\n{text}\n\n", PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main()
