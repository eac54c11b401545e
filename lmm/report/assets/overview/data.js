// The page's data. A column has one value for each place, under its name in districts.csv.

const byId = (id) => document.getElementById(id);
const DATA = JSON.parse(byId("data").textContent);
const PLACES = DATA.places.map((_, place) => place);
const HAS_CHANGE = DATA.baseline !== "";
const NO_DAYS = 255;

const UNPACK = {
  floats: (bytes) => new Float32Array(bytes.buffer),
  doubles: (bytes) => new Float64Array(bytes.buffer),
  halves: (bytes) => new Float32Array(Uint32Array.from(new Uint16Array(bytes.buffer), (half) => half << 16).buffer),
  bits: (bytes) => new Uint16Array(bytes.buffer),
  days: (bytes) => Float32Array.from(bytes, (days) => (days === NO_DAYS ? NaN : days)),
  words: (bytes, words) => Array.from(new Uint16Array(bytes.buffer), (code) => words[code]),
};

/** The results of one malaria model in one scenario and period. */
class Result {
  constructor(modelIndex, caseIndex) {
    this.model = DATA.models[modelIndex];
    this.case = DATA.cases[caseIndex];
    ({ sentences: this.sentences, warnings: this.warnings, columns: this.positions } = DATA.results[modelIndex][caseIndex]);
  }

  has(name) {
    return name in this.positions;
  }

  /** Return a place's value, or NaN if the run lacks the column. */
  value(name, place) {
    if (!this.has(name)) return NaN;
    const array = DATA.arrays[this.positions[name]];
    array.values ??= UNPACK[array.kind](Uint8Array.from(atob(array.data), (byte) => byte.charCodeAt(0)), array.words);
    return array.values[place];
  }

  months(name, place) {
    return MONTHS.map((_, month) => this.value(name, month * PLACES.length + place));
  }

  /** Return the percentage change. A rise from near zero has no percentage, and counts as infinite. */
  percent(name, place) {
    const percent = this.value(name, place);
    const hasResult = this.has(name) && Number.isFinite(this.value("change", place));
    return Number.isNaN(percent) && hasResult ? Infinity : percent;
  }
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
