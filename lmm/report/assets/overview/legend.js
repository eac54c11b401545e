// The map's classes of colour, its hatching, and their key. The palettes suit colour-blind readers.

const NO_DATA = "#d9d9d9";
const RISING = ["#fee8c8", "#fdd49e", "#fdbb84", "#fc8d59", "#ef6548", "#d7301f", "#a50f15"];
const FALLING = ["#d6e6f4", "#b7d4ea", "#94c4df", "#6baed6", "#4292c6", "#2171b5", "#105ba4"];
const HATCHES = [
  { pattern: "/", spacing: 16, alpha: 1, label: "Malaria models disagree on the direction", column: "consensus", words: ["malaria models disagree"] },
  { pattern: "\\", spacing: 16, alpha: 1, label: "Climate models disagree", column: "direction", words: ["climate models disagree"] },
  { pattern: ".", spacing: 6, alpha: 0.4, label: "No clear change", column: "direction", words: ["no clear change", "too few years"] },
];

function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough);
}

const quantile = (sorted, share) => sorted[Math.round(share * (sorted.length - 1))];

/** Return evenly spaced round numbers. A few extreme places must not flatten the rest. */
function evenBreaks(sorted, leastStep) {
  const trim = quantile(sorted, 0.03) < quantile(sorted, 0.97) ? 0.03 : 0;
  const [low, high] = [quantile(sorted, trim), quantile(sorted, 1 - trim)];
  const rough = roundStep((high - low) / 6 || Math.abs(high) || 1);
  const step = rough < 3 * leastStep ? Math.max(Math.floor(rough), leastStep) : rough;
  const breaks = [];
  for (let count = Math.floor(low / step) + 1; count * step < high; count++) breaks.push(Number((count * step).toPrecision(9)));
  return breaks;
}

/** Return round numbers near some quantiles, which suit skewed values. */
function skewedBreaks(sorted, leastStep) {
  const rounded = [0.15, 0.35, 0.55, 0.75, 0.88, 0.96].map((share) => Number(quantile(sorted, share).toPrecision(1)));
  return rounded.filter((limit) => Math.abs(limit) >= leastStep && sorted[0] <= limit && limit < sorted.at(-1));
}

/** Return the upper limits of all classes but the last. The pivot, where blue turns to red, is one of them. */
function breaksOf(sorted, pivot, leastStep) {
  const crossesPivot = pivot !== null && sorted[0] <= pivot && pivot < sorted.at(-1);
  const [even, skewed] = [evenBreaks, skewedBreaks].map((make) =>
    [...new Set([...make(sorted, leastStep), ...(crossesPivot ? [pivot] : [])])].sort((first, second) => first - second),
  );
  const largestClass = (breaks) => {
    const counts = [0, ...breaks.map((limit) => sorted.filter((value) => value <= limit).length), sorted.length];
    return Math.max(...counts.slice(1).map((count, rank) => count - counts[rank]));
  };
  return largestClass(even) > Math.max(0.4 * sorted.length, largestClass(skewed)) ? skewed : even;
}

function shades(palette, count) {
  if (count === 1) return [palette[2]];
  const last = Math.min(palette.length - 1, 2 * count - 1);
  return Array.from({ length: count }, (_, rank) => palette[Math.round((rank * last) / (count - 1))]);
}

/** Return each place's colour and hatching, and the entries of the key. */
function colouring(view) {
  const { pivot, isChange, result } = view;
  const hasZeroClass = view.quantity !== "suitability" || isChange;
  const scaled = view.scaled.flatMap((column) => PLACES.map(column.value));
  const sorted = scaled.filter((value) => Number.isFinite(value) && (value !== 0 || !hasZeroClass)).sort((first, second) => first - second);
  const breaks = sorted.length ? breaksOf(sorted, pivot, view.quantity === "suitability" ? 0 : 1) : [];
  const tops = [...breaks, sorted.at(-1) ?? Infinity];
  const belowPivot = pivot === null ? 0 : tops.filter((top) => top <= pivot).length;
  const colours = [...shades(FALLING, belowPivot).reverse(), ...shades(RISING, tops.length - belowPivot)];
  const write = (value) => tick(value, isChange) + view.unit;
  const lowest = (top) => (isChange && top <= 0 ? `${write(top)} or lower` : `up to ${write(top)}`);
  const classes = tops.map((top, rank) => {
    const [isFirst, isLast] = [rank === 0, rank === breaks.length];
    let label = isLast ? `over ${write(breaks.at(-1) ?? 0)}` : isFirst ? lowest(top) : `${write(breaks[rank - 1])} to ${write(top)}`;
    if (!breaks.length) label = range(sorted[0], top, view.mapped.write);
    return { colour: colours[rank], label };
  });
  const zero = { colour: "#ffffff", label: isChange ? "0" : "None" };
  const fromZero = { colour: "#67000d", label: "Rise from near zero" };
  const missing = { colour: NO_DATA, label: "No result" };

  const entries = PLACES.map(view.mapped.value).map((value) => {
    if (Number.isNaN(value)) return missing;
    if (value === Infinity) return fromZero;
    return value === 0 && hasZeroClass ? zero : classes[breaks.filter((limit) => value > limit).length];
  });
  const used = new Set(entries);
  const ordered = sorted.length ? [...classes] : [];
  if (used.has(zero)) ordered.splice(belowPivot, 0, zero);

  const prefix = view.quantity === "season" ? "season_" : "";
  const hatches = (isChange ? HATCHES : []).map((hatch) => ({
    ...hatch,
    label: view.quantity === "people" ? `Suitability: ${hatch.label.toLowerCase()}` : hatch.label,
    places: PLACES.filter((place) => hatch.words.includes(result.value(prefix + hatch.column, place))),
  }));
  const key = [...ordered, ...[fromZero, missing].filter((entry) => used.has(entry)), ...hatches.filter((hatch) => hatch.places.length)];
  return { colours: entries.map((entry) => entry.colour), hatches, key };
}

function swatch({ colour = "#ffffff", pattern }) {
  const side = 40;
  const canvas = element("canvas", { width: side, height: side });
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: colour, strokeStyle: "#333", lineWidth: 2 });
  pen.fillRect(0, 0, side, side);
  pen.strokeRect(0, 0, side, side);
  pen.fillStyle = "#333";
  for (let x = -side; pattern && x < 2 * side; x += 14) {
    if (pattern === ".") for (const y of [6, 20, 34]) pen.fillRect(x + 2, y - 2, 4, 4);
    else pen.stroke(new Path2D(`M${x} ${side}l${pattern === "/" ? side : -side} ${-side}`));
  }
  return canvas;
}
