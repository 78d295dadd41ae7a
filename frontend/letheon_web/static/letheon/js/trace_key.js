// The key under the viewer: why spans in view are left out, and what mains was subtracted.
import { RECORDED } from "./traces.js";

const MOST_NAMED = 6;

/** Lists the causes and the mains of `piece`, each with its channels. `behind` is as recorded. */
export function showKey(list, [piece, behind], { colours }) {
  const causes = channelsBy(piece, ({ lost }) => lost.map(({ cause }) => cause));
  const mains = channelsBy(piece, ({ mains_hz }) => (mains_hz.length ? [mains_hz.join(", ")] : []));
  list.replaceChildren(
    ...(behind ? [entry("As cleaned", "line", "var(--text)"), entry("As recorded", "line", RECORDED)] : []),
    ...causes.map(([cause, where]) => entry(cause + where, "span", colours[cause] ?? RECORDED)),
    ...(causes.length ? [] : [entry("Nothing is left out here.")]),
    ...mains.map(([hertz, where]) => entry(`Mains at ${hertz} Hz was subtracted${where}`)),
    ...(piece.cleaned && !mains.length ? [entry("No mains was found here.")] : []),
  );
}

/** Returns each value that `valuesOf` gives for a channel, with words to follow it, as ": Fp1, Fp2". */
function channelsBy({ channels }, valuesOf) {
  const found = new Map();
  for (const channel of channels) {
    for (const value of new Set(valuesOf(channel))) found.set(value, [...(found.get(value) ?? []), channel.name]);
  }
  const words = (names) =>
    names.length === channels.length ? "all channels"
    : names.length > MOST_NAMED ? `${names.length} channels`
    : names.join(", ");
  return [...found].map(([value, names]) => [value, channels.length > 1 ? `: ${words(names)}` : ""]);
}

function entry(text, shape, colour) {
  const item = Object.assign(document.createElement("li"), { textContent: text });
  if (shape) {
    item.dataset.shape = shape;
    item.style.setProperty("--swatch", colour);
  }
  return item;
}
