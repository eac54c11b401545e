// The table of places, which follows the map.

const FIRST_ROWS = 10;
const MORE_ROWS = 200;

const searchable = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const SEARCHABLE_NAMES = DATA.places.map(searchable);
const NAME_COLUMN = { name: "zone", heading: capitalised(DATA.noun), value: (place) => DATA.places[place], isNumber: false };
const COLLATOR = new Intl.Collator(undefined, { numeric: true });

function placesMatching(search) {
  const wanted = searchable(search);
  return PLACES.filter((place) => SEARCHABLE_NAMES[place].includes(wanted) || searchable(DATA.ids[place]) === wanted);
}

/** Return the place with this name or id, or the only one whose name contains it, or −1. */
function placeNamed(text) {
  if (DATA.places.includes(text)) return DATA.places.indexOf(text);
  const matching = text.trim() ? placesMatching(text) : [];
  const exact = matching.filter((place) => SEARCHABLE_NAMES[place] === searchable(text));
  return exact.length === 1 ? exact[0] : matching.length === 1 ? matching[0] : -1;
}

/** Return the places in order. `sort` is a column's name, after a minus for descending order. */
function ranked(view, sort) {
  const chosen = [NAME_COLUMN, ...view.columns].find((column) => column.name === sort.replace(/^-/, ""));
  const column = chosen ?? view.mapped;
  const sign = !chosen || sort.startsWith("-") ? -1 : 1;
  // Unless the reader chooses, a large fall ranks as high as a large rise.
  const keys = PLACES.map((place) => (chosen ? column.value(place) : Math.abs(column.value(place))));
  const compare = column.isNumber
    ? (first, second) => Number.isNaN(first) - Number.isNaN(second) || sign * ((first > second) - (first < second))
    : (first, second) => sign * COLLATOR.compare(first, second);
  return { order: [...PLACES].sort((first, second) => compare(keys[first], keys[second])), column, sign, isChosen: Boolean(chosen) };
}

function drawRanking(view, state, { linkTo, onSort, rowCount }) {
  const { order, column: sorted, sign, isChosen } = ranked(view, state.sort);
  const matching = new Set(placesMatching(state.search));
  const listed = order.map((place, rank) => ({ place, rank })).filter(({ place }) => matching.has(place));

  const headings = [NAME_COLUMN, ...view.columns].map((column) => {
    const isDescending = column === sorted && isChosen ? sign > 0 : column.isNumber;
    const button = element("button", { type: "button", name: column.name }, column.heading);
    button.addEventListener("click", () => onSort((isDescending ? "-" : "") + column.name));
    const heading = element("th", { scope: "col", className: column.isNumber ? "number" : "" }, button);
    if (column === sorted) heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    return heading;
  });
  const rows = listed.slice(0, rowCount).map(({ place, rank }) => {
    const link = element("a", { href: linkTo(place) }, element("bdi", {}, DATA.places[place]));
    const cells = view.columns.map((column) => tableCell(column.text(place), column.name, column.isNumber));
    return element("tr", {}, element("th", { scope: "row" }, `${rank + 1}.\u00a0`, link), ...cells);
  });
  const table = byId("ranking").querySelector("table");
  table.tHead.rows[0].replaceChildren(...headings);
  table.tBodies[0].replaceChildren(...rows);

  const how = isChosen ? "" : `, ${view.isChange ? "largest change" : "highest"} first`;
  byId("count").textContent = listed.length
    ? `${whole(rows.length)} of ${counted(listed.length, DATA.noun)}${how}. Click a name for its profile.`
    : `No ${DATA.noun} has that name.`;
  const rest = listed.length - rows.length;
  Object.assign(byId("more"), { hidden: !rest, textContent: rest > MORE_ROWS ? `Show ${MORE_ROWS} more` : "Show all" });
  return listed.map(({ place }) => place);
}

/** Return a cell that names its column in districts.csv. */
function tableCell(text, columnName, isNumber = true) {
  const cell = element("td", { className: isNumber ? "number" : "" }, text);
  cell.dataset.column = columnName;
  return cell;
}
