// Fetches the EEG that the viewer shows, in several requests where one would take long.
import { api } from "./api.js";

/**
 * Yields the piece so far and the share of it that has come. A piece is the route's answer, with
 * the `times` of its columns.
 */
export async function* fetchPiece(src, query, { start, window, columns, parts }, signal) {
  let piece;
  for (let part = 0; part < parts; part++) {
    const [start_s, end_s] = [part, part + 1].map((edge) => start + (window * edge) / parts);
    const span = new URLSearchParams({ start_s, end_s, columns: Math.ceil(columns / parts) });
    const next = await api(`${src}?${span}&${query}`, { signal });
    next.times = next.channels[0].low.map((_, column) => next.start_s + column * next.step_s);
    piece = piece ? joined(piece, next) : next;
    yield [piece, (part + 1) / parts];
  }
}

function joined(first, second) {
  const channels = first.channels.map((own, row) => {
    const both = (name) => own[name].concat(second.channels[row][name]);
    const mains_hz = [...new Set(both("mains_hz"))].sort((a, b) => a - b);
    return { ...own, low: both("low"), high: both("high"), lost: both("lost"), mains_hz };
  });
  return { ...first, times: first.times.concat(second.times), channels };
}
