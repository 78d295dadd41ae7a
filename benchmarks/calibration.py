"""How often each test rejects a true null, and each interval holds the truth.

python -m benchmarks.calibration [COHORTS]
"""

import sys
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import special

from letheon.arrays import Array
from letheon.stats import circular
from letheon.stats.agreement import agreement
from letheon.stats.finding import Finding
from letheon.stats.intervals import ALPHA, Estimate
from letheon.stats.permutation import compare_maps
from letheon.stats.phase_tests import compare_phase_conditions, compare_phase_groups
from letheon.stats.pk import pk_difference, pooled_pk
from letheon.stats.rank_tests import compare_conditions, compare_groups, mean_interval

# One simulated cohort of n subjects (in each group): whether each test rejected, or interval held.
Trial = Callable[[Generator, int], dict[str, bool | None]]
EPOCHS = 40


def holds(estimate: Estimate, truth: float) -> bool | None:
    return None if np.isnan(estimate.low) else estimate.low <= truth <= estimate.high


def under_null(name: str, finding: Finding) -> dict[str, bool | None]:
    return {
        f"{name}: rejects": finding.p < ALPHA,
        f"{name}, difference: holds": holds(finding.difference, 0),
        f"{name}, effect size: holds": holds(finding.effect, 0),
    }


def ranks(rng: Generator, n: int) -> dict[str, bool | None]:
    values, own = rng.normal(size=(n, 4)), rng.normal(size=(n, 1))
    sparse = np.maximum(np.log(0.3 / special.ndtr(own[:, 0])), 0)
    shifted = compare_groups([values[:, 0], values[:, 1] + 1])
    return {
        **under_null("Mann-Whitney", compare_groups(list(values.T[:2]))),
        **under_null("Kruskal-Wallis", compare_groups(list(values.T[:3]))),
        **under_null("Wilcoxon", compare_conditions(own + values[:, :2])),
        **under_null("Friedman", compare_conditions(own + values)),
        "Rank-biserial r at a shift of 1 SD: holds": holds(shifted.effect, special.erf(0.5)),
        "Mean: holds": holds(mean_interval(values[:, 0]), 0),
        "Mean of log-normal values: holds": holds(mean_interval(np.exp(own[:, 0])), np.exp(0.5)),
        "Mean of values that are 0 in 70 %: holds": holds(mean_interval(sparse), 0.3),
    }


def phases(rng: Generator, n: int) -> dict[str, bool | None]:
    """Phases straddle ±π."""
    values, seed = rng.vonmises(np.pi, 4, (n, 2)), int(rng.integers(2**31))
    mean = circular.mean_direction(values[:, 0])
    return {
        **under_null("Phases between cohorts", compare_phase_groups(list(values.T), seed=seed)),
        **under_null("Phases within subjects", compare_phase_conditions(values, seed=seed)),
        "Rayleigh: rejects": circular.rayleigh_p(rng.uniform(-np.pi, np.pi, n)) < ALPHA,
        "Mean phase: holds": holds(mean, np.copysign(np.pi, mean.value)),
    }


def maps(rng: Generator, n: int) -> dict[str, bool | None]:
    """Smooth curves, a tenth of whose values are missing."""
    values = rng.normal(size=(2, n, 45)).cumsum(axis=-1)
    values = np.where(rng.random((2, n, 40)) < 0.1, np.nan, values[..., 5:] - values[..., :-5])
    found: dict[str, bool | None] = {}
    for name, paired, clusters in (
        ("Cluster mass within subjects", True, True),
        ("Cluster mass between cohorts", False, True),
        ("Largest t within subjects", True, False),
        ("Largest t between cohorts", False, False),
    ):
        options = {"permutations": 499, "seed": int(rng.integers(2**31))}
        test = compare_maps(values[0], values[1], paired=paired, clusters=clusters, **options)
        found[f"{name}: rejects"] = bool((test.p < ALPHA).any())
    return found


def indices(rng: Generator, n: int) -> dict[str, bool | None]:
    """Two equally good indices of two states, whose offset and gain differ by subject."""
    subject, state = np.repeat(np.arange(n), EPOCHS), np.tile([0, 1], n * EPOCHS // 2)

    def noise() -> Array:
        own = rng.normal(scale=0.5**0.5, size=(n, 2))
        return np.asarray(rng.normal(own[subject, state], 0.5**0.5))

    first, second = (pooled_pk(state + noise(), state, subject) for _ in range(2))
    limits = agreement(
        rng.normal(size=n)[subject] + rng.normal(size=len(state)), 0 * state, subject
    )
    return {
        "Pooled Pk: holds": holds(first.estimate, special.ndtr(0.5**0.5)),
        "Paired pooled Pk: rejects": pk_difference(first, second)[1] < ALPHA,
        "Bland-Altman bias: holds": holds(limits.bias, 0),
        "Bland-Altman limit: holds": holds(limits.upper_limit, special.ndtri(0.975) * 2**0.5),
    }


TRIALS: tuple[Trial, ...] = (ranks, phases, maps, indices)


def rates(trial: Trial, subjects: int, cohorts: int) -> dict[str, float]:
    """Return the share of cohorts in which each thing happened, of those in which it could."""
    rng = np.random.default_rng(subjects)
    rows = [trial(rng, subjects) for _ in range(cohorts)]
    seen = {name: [row[name] for row in rows if row[name] is not None] for name in rows[0]}
    return {name: sum(map(bool, own)) / len(own) for name, own in seen.items() if own}


def main(cohorts: int = 2000) -> None:
    print("| % of cohorts | n = 8 | n = 12 | n = 20 |\n|---|---|---|---|")
    for trial in TRIALS:
        columns = [rates(trial, subjects, cohorts) for subjects in (8, 12, 20)]
        for name in columns[0]:
            print(f"| {name} |", " | ".join(f"{100 * own[name]:.1f}" for own in columns), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
