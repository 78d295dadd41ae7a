"""Differences along one axis, with the cells that a permutation test found."""

import numpy as np
import plotly.graph_objects as go

from letheon.arrays import Array
from letheon.comparisons import Outcome
from letheon.figures.comparisons.grid import grid
from letheon.figures.comparisons.phases import phase_axis
from letheon.figures.comparisons.plot import p_text
from letheon.figures.panels import at
from letheon.figures.style import MUTED, REFERENCE_LINE, SERIES, text
from letheon.stats.intervals import ALPHA

COLUMNS = 2


def contrast_titles(outcome: Outcome) -> list[str]:
    """Return a two-line title for each contrast that was tested, in the maps' order."""
    assert outcome.maps is not None
    rows = outcome.tables["tests"].drop_duplicates("contrast").set_index("contrast")
    rows = rows.loc[outcome.maps["contrast"].values]
    return [
        f"{row.Index}\n{p_text(row.p_adjusted)}, n = {row.subjects}" for row in rows.itertuples()
    ]


def difference_title(outcome: Outcome) -> str:
    units = "dB" if outcome.about["units"].startswith("dB") else outcome.about["units"]
    return f"Difference ({text(units)})" if units else "Difference"


def difference_curves(outcome: Outcome, x: Array, x_title: str) -> go.Figure:
    assert outcome.maps is not None
    titles, ordered = contrast_titles(outcome), x.dtype.kind == "f"
    figure = grid(titles, COLUMNS, height=150, shared_yaxes="all")
    columns = min(COLUMNS, len(titles))
    hover = "%{x}: %{y:.3~g}, %{text}<extra></extra>"
    for panel in range(len(titles)):
        values, p = (outcome.maps[name].values[panel] for name in ("difference", "p_adjusted"))
        along = x
        if outcome.about["cyclic"]:
            # A line that passes ±π is broken, and not drawn back across the plot.
            jumps = np.flatnonzero(np.abs(np.diff(values)) > np.pi) + 1
            along, values, p = (np.insert(own, jumps, np.nan) for own in (x, values, p))
        curve = go.Scatter(
            x=along,
            y=values,
            text=[text(p_text(own)) for own in p],
            name=text(titles[panel].partition("\n")[0]),
            mode="lines+markers",
            line={"color": MUTED, "width": 1.5},
            marker={
                "size": np.where(p < ALPHA, 6 if ordered else 9, 0 if ordered else 5),
                "color": np.where(p < ALPHA, SERIES[5], MUTED),
                "opacity": 1,
                "line_width": 0,
            },
            hovertemplate=hover,
        )
        figure.add_trace(curve, **at(panel, columns))
    if outcome.about["cyclic"]:
        figure.update_yaxes(phase_axis())
    figure.update_annotations(yshift=6)
    figure.add_hline(0, line=REFERENCE_LINE).update_xaxes(type="linear" if ordered else "category")
    figure.update_xaxes(title=x_title, row=at(len(titles) - 1, columns)["row"])
    return figure.update_yaxes(title=difference_title(outcome), col=1).update_layout(
        showlegend=False
    )
