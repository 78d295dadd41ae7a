"""Tables of group summaries and tests, for one number for each subject and condition."""

from typing import Any

import numpy as np
import pandas as pd

from letheon.arrays import Array
from letheon.comparisons.case import MONITOR
from letheon.comparisons.contrasts import CONTRAST_COLUMNS, Contrast, contrasts_of
from letheon.comparisons.parameters import CorrectionParameters, MeasureParameters, Pairs
from letheon.comparisons.reduction import Reduced
from letheon.stats import circular, phase_tests, rank_tests
from letheon.stats.corrections import CORRECTION_NAMES, adjust
from letheon.stats.finding import Finding
from letheon.stats.intervals import ALPHA, MIN_BOOTSTRAP_SUBJECTS, RESAMPLES

NO_INTERVALS = f"A mean of fewer than {MIN_BOOTSTRAP_SUBJECTS} subjects has no interval."
PHASE_INTERVALS = (
    "A mean phase has an interval only where Rayleigh's test finds a direction. It runs "
    "anticlockwise from low to high, so an end may lie beyond ±π."
)
INTERVALS = f"95 % expanded percentile intervals from {RESAMPLES} resamples of subjects"


def summary_table(reduced: Reduced, *, cyclic: bool, seed: int) -> pd.DataFrame:
    """Return a row for each cohort and condition, also where it is empty."""
    rows = []
    for group in reduced.groups:
        for condition, name in enumerate(reduced.conditions):
            units = reduced.members(group, condition)
            row = {"group": group, "condition": name, "subjects": len(units)}
            row["epochs"] = int(reduced.epochs[units, condition].sum())
            values = reduced.values[units, condition]
            rows.append(row | (_phase_summary if cyclic else _summary)(values, seed))
    return pd.DataFrame(rows)


def summary_notes(summary: pd.DataFrame, *, cyclic: bool) -> list[str]:
    few = summary["subjects"].between(1, MIN_BOOTSTRAP_SUBJECTS - 1).any()
    return [NO_INTERVALS] * bool(few) + [PHASE_INTERVALS] * cyclic


def _summary(values: Array, seed: int) -> dict[str, Any]:
    quartiles = np.quantile(values, [0.5, 0.25, 0.75]) if len(values) else [np.nan] * 3
    return {
        **rank_tests.mean_interval(values, seed=seed).columns("mean"),
        "sd": values.std(ddof=1) if len(values) > 1 else np.nan,
        **dict(zip(("median", "lower_quartile", "upper_quartile"), quartiles, strict=True)),
    }


def _phase_summary(values: Array, seed: int) -> dict[str, Any]:
    return {
        **circular.mean_direction(values, seed=seed).columns("mean"),
        "sd": float(circular.circular_sd(values)) if len(values) > 1 else np.nan,
        "resultant": float(circular.resultant(values)) if len(values) > 1 else np.nan,
        "rayleigh_p": circular.rayleigh_p(values),
    }


def findings_table(
    reduced: Reduced, pairs: Pairs, p: CorrectionParameters, *, cyclic: bool
) -> pd.DataFrame:
    """Return every test of a comparison, corrected as one family."""
    rows = [
        contrast.columns(reduced) | _test(contrast, reduced.values, cyclic, p.seed).columns()
        for contrast in contrasts_of(reduced, pairs, overall=True)
    ]
    table = pd.DataFrame(rows, columns=[*CONTRAST_COLUMNS, *Finding("").columns()])
    table.insert(len(table.columns) - 1, "p_adjusted", adjust(table["p"].to_numpy(), p.correction))
    return table


def power_notes(tests: pd.DataFrame) -> list[str]:
    """Warn where even a change in the same direction in every subject could not be significant."""
    done = tests[tests["p"].notna()]
    sizes = done.loc[(done["compares"] == "conditions") & (done["first"] != ""), "subjects"]
    if sizes.empty or (least := 2.0 ** (1 - sizes.max())) * len(done) < ALPHA:
        return []
    return [
        f"With {sizes.max()} subjects a paired test can't give a p under {least:.2g}, before the "
        f"correction for {len(done)} tests. So a lack of significance says little here: read the "
        "intervals, or choose fewer pairs of conditions beforehand."
    ]


def _test(contrast: Contrast, values: Array, cyclic: bool, seed: int) -> Finding:
    samples = contrast.samples(values)
    if contrast.paired:
        within = phase_tests.compare_phase_conditions if cyclic else rank_tests.compare_conditions
        return within(np.column_stack(samples), seed=seed)
    between = phase_tests.compare_phase_groups if cyclic else rank_tests.compare_groups
    return between(samples, seed=seed)


def describe_tests(tests: pd.DataFrame, p: CorrectionParameters) -> str:
    done = tests[tests["p"].notna()]
    if done.empty:
        return "There were too few subjects or conditions for a test."
    text = ""
    for compares, own in done.groupby("compares", sort=False):
        names = " and ".join(f"{name} tests" for name in own["test"].unique())
        names = names.replace("Permutation of cohorts", "permutation")
        names = names.replace("Permutation within subjects", "permutation")
        scope = " within subjects who had each of them" if compares == "conditions" else ""
        text += f"{str(compares).capitalize()} were compared{scope} by two-sided {names}. "
    sizes = ", ".join(name for name in done["effect_size"].unique() if name)
    return (
        f"{text}Mean differences and effect sizes ({sizes or 'none'}) have {INTERVALS}. P-values "
        f"were adjusted over all {len(done)} tests by {CORRECTION_NAMES[p.correction]}."
    )


def describe_measure(about: dict[str, Any], p: MeasureParameters) -> str:
    delay = f", read with a monitor delay of {p.delay_s:g} s" if p.method == MONITOR else ""
    return f"The measure was: {about['title']}{delay}."


def describe_sample(about: dict[str, Any]) -> str:
    mean = "circular mean" if about.get("cyclic") else "mean"
    return (
        f"The subject was the unit of analysis: {about['epochs']:,} epochs from "
        f"{about['subjects']} subjects were first reduced to one {mean} for each subject and "
        "condition."
    )
