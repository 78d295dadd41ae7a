"""Phase coherence by time and frequency, by state, and in one window."""

import numpy as np
import plotly.graph_objects as go
import xarray as xr

from letheon.errors import InputError
from letheon.figures.panels import page, panels
from letheon.figures.states import mean_by_state
from letheon.figures.style import MAGNITUDE, MUTED, colour_bar, new_figure, state_colour, text
from letheon.figures.timeline import reduced, require_window, timeline_figure
from letheon.figures.view import Scene, View

PAIRS_SHOWN, IMAGE_CELLS = 6, 45_000
STRIP_PX, LABEL_SHARE = 112, 0.18
NO_CHANCE_LEVEL = (
    "This pair has no chance level. It needs surrogates, and clean windows at least 10 s apart."
)


def all_pairs(scene: Scene) -> go.Figure:
    """Return the paper's figure 3: a strip for each pair, on one time axis."""
    shown = page(scene, "pair", PAIRS_SHOWN)
    figure = timeline_figure(scene, "", height=62 + STRIP_PX * max(len(shown), 2))
    for strip, pair in enumerate(shown):
        axis, top = str(strip + 1) if strip else "", 1 - strip / len(shown)
        image = _image(scene, scene.result["coherence"].isel(pair=pair), IMAGE_CELLS // len(shown))
        name = text(scene.choices("pair")[pair])
        figure.add_trace(image.update(name=name, yaxis=f"y{axis}", coloraxis="coloraxis"))
        top -= LABEL_SHARE / max(len(shown), 2) if strip else 0.02
        bottom = max(0.0, 1 - (strip + 1) / len(shown))
        figure.layout[f"yaxis{axis}"] = {"domain": [bottom, top], "title": "Hz", "fixedrange": True}
        label = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
        figure.add_annotation(text=name, x=0, y=top, showarrow=False, **label)
    colours = {"colorscale": MAGNITUDE, "cmin": 0, "cmax": 1, "colorbar": colour_bar("Coherence")}
    return figure.update_layout(coloraxis=colours, xaxis={"anchor": f"y{axis}"})


def above_chance(scene: Scene) -> go.Figure:
    threshold = scene.pick("coherence_threshold", "pair").load()
    if threshold.isnull().all():
        raise InputError(NO_CHANCE_LEVEL)
    values = scene.pick("coherence", "pair").load()
    share = 100 * (values > threshold).where(values.notnull())
    image = _image(scene, share, IMAGE_CELLS // 2)
    image.update(zmin=0, zmax=100, colorscale=MAGNITUDE, colorbar=colour_bar("% of windows"))
    return timeline_figure(scene, "Frequency (Hz)", height=210).add_trace(image)


def _image(scene: Scene, values: xr.DataArray, cells: int) -> go.Heatmap:
    minutes, data = reduced(scene, values, min(cells // values.sizes["frequency"], 600))
    return go.Heatmap(
        x=minutes,
        y=values["frequency"].values,
        z=data.T,
        hovertemplate="%{x:.2f} min, %{y:.3~g} Hz: %{z:.3~g}<extra></extra>",
        hoverongaps=False,
    )


def by_state(scene: Scene) -> go.Figure:
    shown = page(scene, "pair", PAIRS_SHOWN)
    titles = [text(scene.choices("pair")[pair]) for pair in shown]
    figure, places = panels(
        titles, columns=3, panel_px=170, x_title="Frequency (Hz)", y_title="Coherence"
    )
    named: set[str] = set()
    for pair, place in zip(shown, places, strict=True):
        own = scene.result.isel(pair=pair)
        lines = [
            _line(mean, text(mean["state"].item()), color=state_colour(mean["state"].item()))
            for mean in mean_by_state(scene, own["coherence"])
            if mean["windows"]
        ]
        for line in (*lines, *_chance(own["coherence_threshold"])):
            line.update(legendgroup=line.name, showlegend=line.name not in named)
            named.add(line.name)
            figure.add_trace(line, **place)
    return figure.update_yaxes(range=[0, 1]).update_layout(showlegend=True)


def one_window(scene: Scene) -> go.Figure:
    require_window(scene, "pair")
    figure = new_figure(
        xaxis={"title": "Frequency (Hz)"},
        yaxis={"title": "Coherence", "range": [0, 1]},
        showlegend=True,
    )
    name = f"At {scene.chosen('time') / 60:.2f} min"
    figure.add_trace(_line(scene.pick("coherence", "pair", "time"), name))
    return figure.add_traces(_chance(scene.pick("coherence_threshold", "pair")))


def _chance(threshold: xr.DataArray) -> list[go.Scatter]:
    line = _line(threshold, "Chance level of one window", color=MUTED, dash="dash", width=1)
    return [] if np.isnan(line.y).all() else [line]


def _line(values: xr.DataArray, name: str, **line: object) -> go.Scatter:
    return go.Scatter(
        x=values["frequency"].values.astype(np.float32),
        y=values.values.astype(np.float32),
        name=name,
        mode="lines" if values.size > 1 else "markers",
        line={"width": 1.5} | line,
        hovertemplate="%{x:.3~g} Hz: %{y:.2f}",
    )


VIEWS = (
    View(
        name="pairs",
        title="Phase coherence of each pair",
        how_to_read="1 is a fixed phase difference; blank is rejected. Slow waves are high by "
        "chance. Kang et al. saw 8–16 Hz rise during maintenance. Six pairs show at a time.",
        draw=all_pairs,
        controls=("pair",),
        timeline=True,
    ),
    View(
        name="above_chance",
        title="Coherence above chance",
        how_to_read="Bright is above that frequency's chance level, as 5 % of windows are between "
        "unrelated channels.",
        draw=above_chance,
        controls=("pair",),
        timeline=True,
    ),
    View(
        name="by_state",
        title="Coherence by state",
        how_to_read="The mean over each state's valid windows. The dashed line is what one window "
        "in twenty exceeds by chance; a mean of unrelated windows lies well below it.",
        draw=by_state,
        controls=("pair",),
    ),
    View(
        name="window",
        title="Coherence in one window",
        how_to_read="Between unrelated channels, one frequency in twenty lies above the dashed "
        "line. Click a timeline to choose the window.",
        draw=one_window,
        controls=("pair", "time"),
    ),
)
