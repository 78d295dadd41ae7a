"""The timelines of a recording itself: its monitor's log, its states and its quality."""

import math
from collections.abc import Iterable

import numpy as np
import plotly.graph_objects as go
import xarray as xr
from plotly.colors import hex_to_rgb

from letheon.arrays import Array
from letheon.bis import BisLog
from letheon.errors import InputError
from letheon.events import Event, states
from letheon.figures.style import MUTED, SERIES, state_colour, text
from letheon.figures.timeline import line_trace, timeline_figure
from letheon.figures.view import Scene, View
from letheon.recording import Recording
from letheon.signal.quality import Flag, detected_flags
from letheon.signal.windows import Reason, second_reasons

# Rows of a log that lie this many of its usual steps apart have a dropout between them.
DROPOUT_STEPS = 2.5
MOST_MISSING_ROWS = 100_000
LANES = {
    "state": "State",
    "concentration": "Drug",
    "exclusion": "Excluded",
    "keep": "Kept",
    "note": "Note",
}
# What the quality image can show. Where two apply to a second, the later is shown.
PROBLEMS: dict[str, tuple[Flag | None, str]] = {
    "Mains noise": (Flag.MAINS, SERIES[4]),
    "Cautery or muscle": (Flag.HIGH_FREQUENCY, SERIES[1]),
    "Extreme amplitude": (Flag.AMPLITUDE, SERIES[3]),
    "Clipping": (Flag.CLIPPING, SERIES[5]),
    "Flat line": (Flag.FLAT, SERIES[0]),
    "Gap": (Flag.GAP, MUTED),
    "Excluded or bad": (None, SERIES[6]),
}
OPACITIES = (0.3, 0.55, 0.8, 1.0)
QUALITY_CELLS, QUALITY_COLUMNS = 30_000, 1000


def bis(scene: Scene) -> go.Figure:
    if scene.log is None or not len(scene.log.time):
        raise InputError("This recording has no BIS log. Add one to see it here.")
    log = scene.log
    figure = timeline_figure(scene, "BIS", height=170, range=[0, 102], dtick=20)
    figure.add_hrect(y0=40, y1=60, fillcolor=MUTED, opacity=0.12, line_width=0, layer="below")
    figure.add_trace(line_trace(scene, _with_dropouts(log, log.bis), "BIS"))
    if "sqi" in log.columns:
        line = {"color": MUTED, "width": 1, "dash": "dot"}
        sqi = _with_dropouts(log, log.columns["sqi"])
        figure.add_trace(line_trace(scene, sqi, "Signal quality (%)", line=line))
    if "mac" in log.columns:
        line = {"color": SERIES[1], "width": 1.5}
        mac = _with_dropouts(log, log.columns["mac"])
        figure.add_trace(line_trace(scene, mac, "MAC", line=line, yaxis="y2"))
        axis = {"title": "MAC", "overlaying": "y", "side": "right", "rangemode": "tozero"}
        figure.update_layout(
            yaxis2=axis | {"showgrid": False, "fixedrange": True, "tickmode": "auto"}
        )
    return figure


def _with_dropouts(log: BisLog, values: Array) -> xr.DataArray:
    """Return a column with NaN for its missing rows, so that no line crosses a dropout.

    One NaN for a whole dropout would be lost where a long log is averaged into columns.
    """
    steps = np.diff(log.time)
    usual = np.median(steps) if len(steps) else 0.0
    before = np.flatnonzero(steps > DROPOUT_STEPS * usual)
    step = max(usual, steps.sum() / MOST_MISSING_ROWS)
    missing = [
        np.linspace(start, end, max(3, round((end - start) / step) + 1))[1:-1]
        for start, end in zip(log.time[before], log.time[before + 1], strict=True)
    ]
    time = np.concatenate([log.time, *missing])
    values = np.append(values, np.full(len(time) - len(values), np.nan))
    return xr.DataArray(values, coords={"time": time}).sortby("time")


def events(scene: Scene) -> go.Figure:
    marked = scene.recording.events
    lanes = [kind for kind in LANES if any(event.kind == kind for event in marked)]
    if not lanes:
        raise InputError("This recording has no states yet. Add some to compare them in each plot.")
    figure = timeline_figure(
        scene,
        "",
        height=62 + 26 * len(lanes),
        tickvals=list(range(len(lanes))),
        ticktext=[LANES[kind] for kind in lanes],
        range=[len(lanes) - 0.5, -0.5],
        showgrid=False,
    )
    for lane, kind in enumerate(lanes):
        spans = _labelled_spans([event for event in marked if event.kind == kind])
        figure.add_traces(_lane(scene, lane, kind, spans))
    uniform = {"minsize": 10, "mode": "hide"}
    return figure.update_layout(barmode="overlay", showlegend=False, uniformtext=uniform)


def _labelled_spans(of_one_kind: list[Event]) -> list[tuple[float, float, str]]:
    if named := states(of_one_kind):
        return [(*span, name) for name, spans in named.items() for span in spans]
    return [
        (e.start_s, e.end_s, e.label + (f" ({', '.join(e.channels)})" if e.channels else ""))
        for e in of_one_kind
    ]


def _lane(
    scene: Scene, lane: int, kind: str, spans: Iterable[tuple[float, float, str]]
) -> list[go.Bar | go.Scatter]:
    """Return bars for the spans in the zoom, and marks for those too short to be seen as bars."""
    first_s, last_s = scene.span_s
    shown = [span for span in spans if span[1] >= first_s and span[0] <= last_s]
    if not shown:
        return []
    start, end = (np.array([span[side] for span in shown]) / 60 for side in (0, 1))
    names = np.array([text(span[2]) for span in shown])
    named = kind in ("state", "concentration")
    colours = np.array([state_colour(span[2]) if named else MUTED for span in shown])
    wide = end - start > (last_s - first_s) / 60 / 500
    bars = go.Bar(
        base=start[wide],
        x=(end - start)[wide],
        y=[lane] * int(wide.sum()),
        orientation="h",
        width=0.8,
        text=names[wide],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        marker={"color": colours[wide], "line": {"width": 0}},
        hovertemplate="%{text}: %{base:.2f} to %{x:.2f} min<extra></extra>",
    )
    marks = go.Scatter(
        x=start[~wide].astype(np.float32),
        y=[lane] * int((~wide).sum()),
        mode="markers",
        text=names[~wide],
        marker={"color": colours[~wide] if named else MUTED, "symbol": "diamond-tall", "size": 9},
        hovertemplate="%{text}: %{x:.2f} min<extra></extra>",
    )
    return [bars, marks]


def quality(scene: Scene) -> go.Figure:
    channels = scene.recording.channels
    first, last = math.floor(scene.span_s[0]), math.ceil(scene.span_s[1])
    columns = min(QUALITY_COLUMNS, QUALITY_CELLS // len(channels))
    step = max(1, math.ceil((last - first) / columns))
    problems = (_problems(scene.recording, row)[first:last] for row in range(len(channels)))
    shades = np.array([_shades(seconds, step) for seconds in problems])
    labelled = range(0, len(channels), math.ceil(len(channels) / 32))
    figure = timeline_figure(
        scene,
        "",
        height=80 + 11 * len(labelled),
        type="category",
        tickvals=[text(channels[row]) for row in labelled],
        tickfont={"size": 10},
        range=[len(channels) - 0.5, -0.5],
        showgrid=False,
    )
    figure.add_heatmap(
        x0=(first + step / 2) / 60,
        dx=step / 60,
        y=[text(name) for name in channels],
        z=shades,
        meta=["Clean", *(name for name in PROBLEMS for _ in OPACITIES)],
        zmin=0,
        zmax=len(PROBLEMS) * len(OPACITIES),
        colorscale=_shade_scale(),
        showscale=False,
        hovertemplate="%{y}, %{x:.2f} min<extra></extra>",
    )
    return _with_key(figure, shades)


def _problems(recording: Recording, row: int) -> Array:
    """Return each second's place in `PROBLEMS`, counted from 1, or 0 if it is clean or kept."""
    reasons = second_reasons(recording, [recording.channels[row]])
    flags = detected_flags(recording)[row]
    flags = np.where(reasons == Reason.NONE, flags & Flag.MAINS.value, flags)
    flags[reasons == Reason.GAP] = Flag.GAP.value
    by_user = (reasons == Reason.EXCLUDED) | (reasons == Reason.BAD_CHANNEL)
    problems = np.zeros(len(flags), dtype=np.uint8)
    for place, (flag, _) in enumerate(PROBLEMS.values(), 1):
        problems[by_user if flag is None else (flags & flag.value) > 0] = place
    return problems


def _shades(problems: Array, step: int) -> Array:
    """Return each column's commonest problem and the share that has any, as one colour code."""
    columns = np.pad(problems, (0, -len(problems) % step)).reshape(-1, step)
    counts = np.array([(columns == place + 1).sum(axis=1) for place in range(len(PROBLEMS))])
    level = np.ceil(counts.sum(axis=0) / step * len(OPACITIES))
    return np.asarray(counts.argmax(axis=0) * len(OPACITIES) + level, dtype=np.uint8)


def _shade_scale() -> list[tuple[float, str]]:
    colours = [f"rgba{(*hex_to_rgb(SERIES[2]), 0.12)}"] + [
        f"rgba{(*hex_to_rgb(colour), opacity)}"
        for _, colour in PROBLEMS.values()
        for opacity in OPACITIES
    ]
    return [(code / (len(colours) - 1), colour) for code, colour in enumerate(colours)]


def _with_key(figure: go.Figure, shades: Array) -> go.Figure:
    present = set(((shades[shades > 0] - 1) // len(OPACITIES)).tolist())
    key = {"Clean": _shade_scale()[0][1]} | {
        name: colour
        for place, (name, (_, colour)) in enumerate(PROBLEMS.items())
        if place in present
    }
    for name, colour in key.items():
        marker = {"color": colour, "symbol": "square", "size": 10}
        figure.add_scatter(x=[None], y=[None], mode="markers", name=name, marker=marker)
    return figure.update_layout(showlegend=True, legend={"itemclick": False})


VIEWS = (
    View(
        name="bis",
        title="BIS",
        how_to_read="The monitor's index: near 100 awake, 40 to 60 (shaded) in surgery. "
        "A break is a dropout.",
        draw=bis,
        timeline=True,
    ),
    View(
        name="states",
        title="States",
        how_to_read="States, drug steps, exclusions and notes. A state has this colour everywhere.",
        draw=events,
        timeline=True,
    ),
    View(
        name="quality",
        title="Quality",
        how_to_read="The commonest problem of each channel; the stronger the colour, the more "
        "seconds have one.",
        draw=quality,
        timeline=True,
    ),
)
