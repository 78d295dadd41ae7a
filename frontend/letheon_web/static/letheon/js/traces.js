// Draws a piece of EEG on a canvas: one row for each channel, under its marks.

const LEFT = 72, RIGHT = 28, TOP = 22, BOTTOM = 26, STRIP = 18;
export const RECORDED = "#8a8f98";
const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200];

export const plotWidth = (canvas) => canvas.clientWidth - LEFT - RIGHT;

/** Returns the time under a pointer. */
export function timeAt(canvas, { start, window }, clientX) {
  const share = (clientX - canvas.getBoundingClientRect().left - LEFT) / plotWidth(canvas);
  return start + window * Math.min(1, Math.max(0, share));
}

/**
 * `view` has start, window, gain (µV in a row), negativeUp, marks, colours (by cause), and perhaps
 * a selection. `behind` is another piece of the same channels, which is drawn faintly.
 */
export function drawTraces(canvas, piece, behind, view) {
  const row = Math.max(24, Math.min(240, 540 / piece.channels.length));
  const strip = view.marks.some(({ kind }) => kind !== "state") ? STRIP + 4 : 0;
  const height = TOP + row * piece.channels.length + strip + BOTTOM;
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  const style = getComputedStyle(canvas);
  const frame = {
    pen, row, view, bottom: height - BOTTOM, width: plotWidth(canvas),
    colour: (name) => style.getPropertyValue(`--${name}`),
    x: (seconds) => LEFT + ((seconds - view.start) / view.window) * plotWidth(canvas),
  };
  drawAxes(frame, piece.channels);
  pen.beginPath();
  pen.rect(LEFT, 0, frame.width, frame.bottom);
  pen.clip();
  view.marks.forEach((mark) => drawMark(frame, mark));
  const eachRow = (own, draw) => own?.channels.forEach((channel, index) => draw(channel, TOP + index * row));
  eachRow(piece, ({ lost }, top) => shadeLost(frame, lost, top));
  eachRow(behind, (channel, top) => {
    // Centred on the seconds that are kept, it lies on the cleaned trace.
    const offset = middle(channel, keptColumns(behind, channel)) ?? middle(channel);
    drawTrace(frame, behind, channel, { top, offset, colour: RECORDED, opacity: 0.6 });
  });
  eachRow(piece, (channel, top) => {
    drawTrace(frame, piece, channel, { top, offset: middle(channel), colour: frame.colour("text"), opacity: 1 });
  });
  eachRow(piece, ({ lost }, top) => nameLost(frame, lost, top));
  if (view.selection) shade(frame, ...view.selection, 0, frame.bottom, frame.colour("accent"), 0.2);
}

function clock(seconds, decimals) {
  const rest = (seconds % 60).toFixed(decimals).padStart(decimals ? 4 : 2, "0");
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}:${rest}` : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

function drawAxes({ pen, row, view, bottom, width, colour, x }, channels) {
  const step = TICKS_S.find((seconds) => view.window / seconds <= width / 70) ?? TICKS_S.at(-1);
  pen.textAlign = "center";
  for (let tick = Math.ceil(view.start / step); tick * step <= view.start + view.window; tick++) {
    pen.fillStyle = colour("line");
    pen.fillRect(x(tick * step), TOP, 1, bottom - TOP + 4);
    pen.fillStyle = colour("quiet");
    pen.fillText(clock(tick * step, step < 1 ? 1 : 0), x(tick * step), bottom + 17);
  }
  pen.textAlign = "right";
  pen.fillText(`${view.gain} µV`, LEFT - 8, 14);
  pen.fillRect(LEFT - 4, TOP, 2, row);
  pen.fillStyle = colour("text");
  channels.forEach(({ name, type }, index) => {
    const kind = view.typeNames[type];
    const label = type === "eeg" || name.toUpperCase() === kind.toUpperCase() ? [name] : [name, `(${kind})`];
    const first = TOP + (index + 0.5) * row + 10 - 6 * label.length;
    label.forEach((line, number) => pen.fillText(line, LEFT - 8, first + 12 * number, LEFT - 12));
  });
  pen.textAlign = "left";
}

function shade({ pen, x }, from, to, top, height, colour, opacity) {
  pen.globalAlpha = opacity;
  pen.fillStyle = colour;
  pen.fillRect(Math.min(x(from), x(to)), top, Math.max(1, Math.abs(x(to) - x(from))), height);
  pen.globalAlpha = 1;
}

function drawMark(frame, { kind, label, colour, start, end }) {
  const { pen, view, x, bottom } = frame;
  if (end < view.start || start > view.start + view.window) return;
  const top = kind === "state" ? 2 : bottom - STRIP;
  shade(frame, start, end, top, STRIP, colour, 0.35);
  shade(frame, start, start, 0, bottom, colour, 1);
  const left = Math.max(x(start), LEFT) + 4;
  pen.fillStyle = frame.colour("text");
  if (start === end || pen.measureText(label).width < x(end) - left) pen.fillText(label, left, top + 13);
}

function shadeLost(frame, lost, top) {
  for (const { start_s, end_s, cause } of lost) {
    // A span under a pixel wide is fainter, or a few seconds would colour a whole hour.
    const share = Math.max(0.3, Math.min(1, frame.x(end_s) - frame.x(start_s)));
    shade(frame, start_s, end_s, top, frame.row, frame.view.colours[cause] ?? RECORDED, 0.28 * share);
  }
}

/** Writes the cause into each span that has room for it. */
function nameLost({ pen, x, width, colour }, lost, top) {
  pen.fillStyle = colour("text");
  pen.strokeStyle = colour("card");
  pen.lineWidth = 3;
  pen.font = "11px system-ui, sans-serif";
  for (const { start_s, end_s, cause } of lost) {
    const left = Math.max(x(start_s), LEFT) + 3;
    const room = Math.min(x(end_s), LEFT + width) - left;
    if (room < 20 || pen.measureText(cause).width > room) continue;
    pen.strokeText(cause, left, top + 12);
    pen.fillText(cause, left, top + 12);
  }
}

/** Returns the median of a trace's columns, or of those that are `chosen`. */
function middle({ low, high }, chosen) {
  const middles = low.flatMap((value, i) => (value === null || chosen?.[i] === false ? [] : [(value + high[i]) / 2]));
  return middles.sort((a, b) => a - b)[middles.length >> 1];
}

function keptColumns({ start_s, step_s, times }, { lost }) {
  const kept = times.map(() => true);
  const column = (seconds) => Math.max(0, Math.round((seconds - start_s) / step_s));
  for (const span of lost) kept.fill(false, column(span.start_s), column(span.end_s));
  return kept;
}

function drawTrace({ pen, row, view, x }, { times }, { low, high, type }, { top, offset, colour, opacity }) {
  // An artefact stops at the next rows' middles, so that it doesn't bury them. An ECG keeps to its row.
  const reach = type === "eeg" ? 1 : 0.5;
  const rows = (value) => Math.max(-reach, Math.min(reach, (value - offset) / view.gain));
  const y = (value) => top + row * (0.5 + (view.negativeUp ? 1 : -1) * rows(value));
  pen.beginPath();
  low.forEach((value, i) => {
    if (value === null) return;
    const across = x(times[i]);
    // Starting from the nearer extreme keeps a smooth wave from looking like a saw.
    const [first, second] = i && high[i] < high[i - 1] ? [high[i], value] : [value, high[i]];
    pen[i && low[i - 1] !== null ? "lineTo" : "moveTo"](across, y(first));
    pen.lineTo(across, y(second));
  });
  pen.strokeStyle = colour;
  pen.globalAlpha = opacity;
  pen.lineWidth = 0.8;
  pen.lineJoin = "bevel";
  pen.stroke();
  pen.globalAlpha = 1;
}
