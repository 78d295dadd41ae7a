"""What the plots of amplitude by phase share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
import xarray as xr
from plotly.subplots import make_subplots

from letheon.arrays import Array
from letheon.errors import InputError
from letheon.figures.states import mean_by_state
from letheon.figures.style import (
    DIVERGING,
    MUTED,
    PHASE_AXIS,
    SERIES,
    colour_bar,
    new_figure,
    state_colour,
    styled,
    text,
)
from letheon.figures.timeline import (
    chance_trace,
    image_trace,
    line_trace,
    require_window,
    timeline_figure,
)
from letheon.figures.view import Scene
from letheon.measuring.phase_amplitude import Channel, CouplingParameters
from letheon.recording import Recording

PHASE_TITLE = "Delta phase (rad)"
# Fewer than usual, since a dashboard may hold two such images.
IMAGE_CELLS = 25_000


def phase_image(
    scene: Scene, values: xr.DataArray, unit: str, *, centre: float = 0, title: str = PHASE_TITLE
) -> go.Figure:
    """Return a (time, phase) variable as an image whose colours part at `centre`."""
    style = {"colorscale": DIVERGING, "colorbar": colour_bar(unit)}
    image = image_trace(scene, values, unit, cells=IMAGE_CELLS, **style)
    spread = np.abs(image.z[~np.isnan(image.z)] - centre)
    limit = float(np.percentile(spread, 99)) if spread.size else 1.0
    image.update(zmin=centre - limit, zmax=centre + limit)
    return timeline_figure(scene, title, height=220, **PHASE_AXIS).add_trace(image)


def phase_figure(scene: Scene, title: str) -> go.Figure:
    axis = PHASE_AXIS | {"range": [-3.4, 3.4]}
    return timeline_figure(scene, title, **axis).update_layout(showlegend=True)


def add_phases(
    figure: go.Figure, scene: Scene, phases: xr.DataArray, size: xr.DataArray, level: xr.DataArray
) -> go.Figure:
    """Add each epoch's phase as a dot, hollow where the coupling's `size` is within chance."""
    solid = {"size": 5, "color": SERIES[0]}
    hollow = {"size": 4, "color": MUTED, "symbol": "circle-open"}
    weak = size.values <= float(level)
    name = "Each epoch" if np.isnan(float(level)) else "Above chance"
    for label, mask, marker in ((name, ~weak, solid), ("Within chance", weak, hollow)):
        if mask.any():
            shown = phases.copy(data=np.where(mask, phases.values, np.nan))
            figure.add_trace(line_trace(scene, shown, label, mode="markers", marker=marker))
    return figure


def phase_line(scene: Scene, phases: xr.DataArray, name: str, colour: str) -> go.Scatter:
    """Return a line of phases that breaks where it passes ±π instead of crossing the plot."""
    line = line_trace(scene, phases, name, line={"color": colour, "width": 2})
    wraps = np.flatnonzero(np.abs(np.diff(line.y)) > np.pi) + 1
    return line.update(
        x=np.insert(line.x, wraps, line.x[wraps]), y=np.insert(line.y, wraps, np.nan)
    )


def strength_figure(
    scene: Scene, title: str, lines: dict[str, xr.DataArray], level: xr.DataArray
) -> go.Figure:
    """Return measures of coupling over time, with their chance level if there is one."""
    figure = timeline_figure(scene, title, rangemode="tozero").update_layout(showlegend=True)
    for (name, values), colour in zip(lines.items(), SERIES, strict=False):
        style = {"line": {"color": colour, "width": 1.5}, "marker": {"size": 3}}
        figure.add_trace(line_trace(scene, values, name, mode="lines+markers", **style))
    if not np.isnan(chance := float(level)):
        figure.add_trace(chance_trace(scene, chance))
    return figure


def curves_by_state(scene: Scene, values: xr.DataArray, x_title: str, y_title: str) -> go.Figure:
    """Return each state's mean of a (time, phase) variable."""
    figure = new_figure(
        xaxis={"title": x_title, **PHASE_AXIS}, yaxis={"title": y_title}, showlegend=True
    )
    for mean in mean_by_state(scene, values):
        state, count = mean["state"].item(), mean["windows"].item()
        if count:
            name = f"{text(state)} ({count})"
            figure.add_trace(curve(mean["phase"], mean, name, state_colour(state), dash(state)))
    if not figure.data:
        raise InputError("No state holds a valid epoch. Choose another channel or band.")
    return figure


def dash(state: str) -> str:
    """Return a line style that tells concentration steps from states of the same colour."""
    return {"(rising)": "dash", "(falling)": "dot"}.get(state.rpartition(" ")[2], "solid")


def curve(x: Any, y: Any, name: str, colour: str, dash: str = "solid", **style: Any) -> go.Scatter:
    style = {"mode": "lines", "line": {"color": colour, "width": 1.5, "dash": dash}} | style
    x, y = (np.asarray(values, dtype=np.float32) for values in (x, y))
    return go.Scatter(x=x, y=y, name=name, hovertemplate="%{x:.3~g}: %{y:.3~g}", **style)


def dots(x: Any, y: Any, name: str, colour: str, size: int = 4, **marker: Any) -> go.Scatter:
    return curve(x, y, name, colour, mode="markers", marker={"size": size, **marker})


def require_signal(scene: Scene) -> None:
    """Raise an `InputError` with the reason if the chosen epoch has no modulation signal."""
    require_window(scene, "channel")
    if np.isnan(scene.pick("signal", "channel", "band", "time").values).all():
        raise InputError("This band has no value in this epoch. Choose another band or time.")


@dataclass(frozen=True)
class Epoch:
    """The chosen epoch, within a piece of its channel long enough to filter again."""

    channel: Channel
    samples: slice
    start_s: float

    @classmethod
    def chosen(cls, scene: Scene, p: CouplingParameters, reach: int) -> "Epoch":
        """Return it with `reach` samples to either side."""
        start_s, margin_s = scene.chosen("time") - p.window_s / 2, reach / p.rate_hz
        sfreq = scene.recording.sfreq
        # From a whole second, the piece is resampled on the same grid as the recording.
        first_s = max(0, int(start_s - margin_s))
        end_s = start_s + p.window_s + margin_s
        data = scene.recording.read(
            start_s=first_s, end_s=end_s, channels=[scene.chosen("channel")]
        )
        piece = Channel(Recording(data, sfreq=sfreq, channels=["piece"]), "piece", p)
        length = min(round(p.window_s * p.rate_hz), len(piece.eeg))
        first = min(round((start_s - first_s) * p.rate_hz), len(piece.eeg) - length)
        return cls(piece, slice(first, first + length), start_s)

    @property
    def seconds(self) -> Array:
        return np.arange(self.samples.stop - self.samples.start) / self.channel.p.rate_hz

    def trace(self, values: Array, name: str, colour: str) -> go.Scatter:
        """Return the epoch's part of a signal as a thin line."""
        return go.Scatter(
            x0=0,
            dx=1 / self.channel.p.rate_hz,
            y=values[self.samples].astype(np.float32),
            name=name,
            mode="lines",
            line={"color": colour, "width": 1},
            hovertemplate="%{x:.2f} s: %{y:.3~g}",
        )

    def stack(self, panels: dict[str, list[go.Scatter]]) -> go.Figure:
        """Return titled panels above one another, on the epoch's time axis."""
        figure = make_subplots(
            len(panels), 1, shared_xaxes=True, vertical_spacing=0.07, subplot_titles=list(panels)
        )
        for row, (title, traces) in enumerate(panels.items(), start=1):
            figure.add_traces(traces, rows=row, cols=1)
            if "(rad)" in title:
                ticks = {"tickvals": [-np.pi, 0, np.pi], "ticktext": ["−π", "0", "π"]}
                figure.update_yaxes(range=[-3.6, 3.6], **ticks, row=row)
        figure.update_annotations(x=0, xanchor="left", font_size=12)
        figure.update_xaxes(range=[0, self.channel.p.window_s])
        figure.update_xaxes(title=f"Seconds from {self.start_s / 60:.2f} min", row=len(panels))
        figure.update_yaxes(fixedrange=True)
        return styled(figure, height=70 + 105 * len(panels), showlegend=False)
