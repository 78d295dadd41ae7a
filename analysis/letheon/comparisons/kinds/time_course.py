"""A measure along time, with every subject aligned on an event."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from letheon.arrays import Array
from letheon.comparisons import summaries
from letheon.comparisons.case import Study
from letheon.comparisons.contrasts import apart, overlap_notes
from letheon.comparisons.grouping import by_time, describe_anchor
from letheon.comparisons.kind import Kind, analyses
from letheon.comparisons.left_out import LeftOut, left_out_table
from letheon.comparisons.map_tests import (
    MapContrast,
    describe_map_tests,
    map_findings,
    map_power_notes,
)
from letheon.comparisons.measure import find_measure, known_mean
from letheon.comparisons.outcome import Outcome
from letheon.comparisons.parameters import (
    MAX_SECONDS,
    AnchorParameters,
    MeasureParameters,
    Permutations,
)
from letheon.comparisons.reduction import Reduced, reduce
from letheon.stats import circular

MAX_STEPS = 600
PHASE_CUT = (
    "For tests between cohorts, the circle was cut opposite all subjects' mean at each time."
)
BASELINE = " Each step after the anchor was set against the subject's own mean before it."


class Parameters(AnchorParameters, MeasureParameters):
    before_s: float = Field(
        default=300, ge=0, le=MAX_SECONDS, title="Before (s)", description="How far to look back."
    )
    after_s: float = Field(
        default=1200, gt=0, le=MAX_SECONDS, title="After (s)", description="How far to follow."
    )
    step_s: float = Field(
        default=30, ge=1, le=3600, title="Step (s)", description="Epochs are averaged in each."
    )
    permutations: Permutations = 1999

    @model_validator(mode="after")
    def _steps_are_few(self) -> Self:
        if len(self.starts_s) > MAX_STEPS:
            raise ValueError(
                f"That is {len(self.starts_s):,} steps, over the limit of {MAX_STEPS}. "
                "Choose a longer step"
            )
        return self

    @property
    def starts_s(self) -> Array:
        first, last = math.ceil(self.before_s / self.step_s), math.ceil(self.after_s / self.step_s)
        return np.arange(-first, last) * self.step_s


def run(study: Study, p: Parameters) -> Outcome:
    measure = find_measure(study, p.method, p.variable, select=p.select, delay_s=p.delay_s)
    centres = {f"{start:g} s": start + p.step_s / 2 for start in p.starts_s}
    steps = {name: (at - p.step_s / 2, at + p.step_s / 2) for name, at in centres.items()}
    reduced, cyclic = reduce(study.part(0, 2), measure, by_time(study, steps, p)), measure.cyclic
    contrasts = [*_against_before(reduced, p.starts_s < 0, cyclic), *_cohorts(reduced, cyclic)]
    tests, maps = map_findings(
        study.part(1, 2),
        contrasts,
        ["offset_s"],
        clusters=True,
        permutations=p.permutations,
        seed=p.seed,
    )
    summary = summaries.summary_table(reduced, cyclic=cyclic, seed=p.seed)
    values = reduced.table(value=reduced.values)
    for table in (summary, values):
        table.insert(
            table.columns.get_loc("condition"), "offset_s", table["condition"].map(centres)
        )
        del table["condition"]
    first, last = values["offset_s"].agg(["min", "max"])
    summary = summary[summary["offset_s"].between(first, last)]
    maps = maps.assign_coords(offset_s=list(centres.values())).sel(offset_s=slice(first, last))
    notes = overlap_notes(reduced) + summaries.summary_notes(summary, cyclic=cyclic)
    notes += map_power_notes(tests)
    left_out = left_out_table(_wholly_left_out(reduced))
    return Outcome(
        tables={
            "summary": summary.reset_index(drop=True),
            "tests": tests,
            "values": values,
            "left_out": left_out,
        },
        about=measure.about() | reduced.counts() | {"anchor": describe_anchor(p)},
        maps=maps if maps.data_vars else None,
        notes=measure.cautions() + notes + [PHASE_CUT] * (cyclic and len(reduced.groups) > 1),
    )


def _wholly_left_out(reduced: Reduced) -> list[LeftOut]:
    """Return who has no value at any time. The summary counts those present at each step."""
    empty = ~reduced.epochs.any(axis=1)
    return [row for row in reduced.left_out if not row.condition] + [
        LeftOut(group, subject, reason="no valid epoch in this span of time")
        for group, subject in zip(reduced.group[empty], reduced.subject[empty], strict=True)
    ]


def _against_before(reduced: Reduced, before: Array, cyclic: bool) -> Iterator[MapContrast]:
    """Yield each cohort's change from every subject's own mean before the anchor."""
    earlier = reduced.values[:, before]
    base = circular.circular_mean(earlier, axis=1) if cyclic else known_mean(earlier, axis=1)
    change = np.where(before, np.nan, reduced.values - base[:, None])
    change = circular.wrap(change) if cyclic else change
    for group in reduced.groups:
        units = np.flatnonzero((reduced.group == group) & np.isfinite(change).any(axis=1))
        if len(units):
            title = "after less before" + f", in {group}" * (len(reduced.groups) > 1)
            columns = _columns(reduced, units, title, "conditions", group, "before", "after")
            yield MapContrast(columns, np.zeros_like(change[units]), change[units], paired=True)


def _cohorts(reduced: Reduced, cyclic: bool) -> Iterator[MapContrast]:
    for pair in combinations(reduced.groups, 2):
        present = reduced.epochs.any(axis=1)
        first, second = (
            apart(reduced, np.flatnonzero((reduced.group == group) & present), pair)
            for group in pair
        )
        units, values = np.append(first, second), reduced.values
        if cyclic:
            values = circular.straighten(values, circular.circular_mean(values[units], axis=0))
        columns = _columns(reduced, units, f"{pair[1]} less {pair[0]}", "cohorts", "", *pair)
        yield MapContrast(columns, values[first], values[second], paired=False)


def _columns(reduced: Reduced, units: Array, *names: str) -> dict[str, Any]:
    columns = dict(zip(("contrast", "compares", "within", "first", "second"), names, strict=True))
    return columns | {"subjects": len(units), "epochs": int(reduced.epochs[units].sum())}


def describe(p: Parameters, outcome: Outcome) -> str:
    about, tests = outcome.about, outcome.tables["tests"]
    baseline = BASELINE if (tests["compares"] == "conditions").any() else ""
    return (
        f"{summaries.describe_measure(about, p)} Recordings were aligned on {describe_anchor(p)}, "
        f"and each {p.step_s:g} s step from {p.before_s:g} s before to {p.after_s:g} s after was a "
        f"condition. {summaries.describe_sample(about)} Group means have pointwise "
        f"{summaries.INTERVALS}.{baseline} {describe_map_tests(tests, p.permutations)}"
    )


KIND = Kind(
    name="time_course",
    title="Time course",
    summary="A measure before and after an event, with cluster tests along time.",
    version=1,
    parameters=Parameters,
    needs=lambda p: analyses(p.method),
    run=run,
    describe=describe,
    presets={"Induction": {"anchor": "induction"}, "Emergence": {"anchor": "emergence"}},
)
