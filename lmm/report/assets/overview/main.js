// The reader's choices. They live in the address, so that a link opens the same view.

const TITLE = document.title;
const HEADING = document.querySelector("h1").textContent;
const MOST_MAP_WIDTH = 700; // the width of a printed page
const QUANTITIES = { suitability: "Suitability", season: "Season", people: "People" };
const TIMES = HAS_CHANGE ? { baseline: DATA.times.baseline, later: DATA.times.later, change: "Change" } : { later: "" };
const placeMap = DATA.map && new PlaceMap();
let state, view, shownMap;
let rowCount = FIRST_ROWS;
let overviewScroll = 0;

/** Return the choices in an address. One that this page does not have gives way to the default. */
function stateOf(hash) {
  const asked = Object.fromEntries(new URLSearchParams(hash.slice(1)));
  const among = (choices, ...wanted) => wanted.find((choice) => choices.includes(choice)) ?? choices[0];
  const opening = DATA.cases[DATA.opening];
  const scenario = among(DATA.cases.map((option) => option.scenario), asked.scenario, opening.scenario);
  const periods = DATA.cases.filter((option) => option.scenario === scenario).map((option) => option.period);
  return {
    quantity: among(Object.keys(QUANTITIES), asked.quantity),
    time: among(Object.keys(TIMES), asked.time, DATA.isProjection ? "change" : "later", "later"),
    model: among(DATA.models.map((model) => model.label), asked.model, DATA.models[DATA.lead].label),
    scenario,
    period: among(periods, asked.period, opening.period),
    sort: asked.sort ?? "",
    search: asked.search ?? "",
    zone: asked.zone ?? "",
  };
}

const hashOf = (choices) => `#${new URLSearchParams(Object.entries(choices).filter(([, value]) => value))}`;
const linkTo = (place) => hashOf({ ...state, zone: DATA.places[place] });

function choose(changes) {
  state = stateOf(hashOf({ ...state, ...changes }));
  history.replaceState(null, "", hashOf(state));
  draw();
}

/** Open the typed place. If the text fits none or several, the ranking lists them. */
function openPicked() {
  const { value } = byId("picker");
  byId("picker").value = "";
  const place = placeNamed(value);
  if (value.trim()) location.hash = place >= 0 ? linkTo(place) : hashOf({ ...state, zone: value });
}

function fillSelect(id, options, isNeeded = true) {
  const select = byId(id);
  const distinct = [...new Map(options)];
  if (distinct.map(([value]) => value).join() !== [...select.options].map((option) => option.value).join()) {
    select.replaceChildren(...distinct.map(([value, label]) => new Option(label, value)));
  }
  select.value = state[id];
  select.parentElement.hidden = !isNeeded;
}

function drawControls(result) {
  fillSelect("model", DATA.models.map(({ label, title }) => [label, title]));
  fillSelect("scenario", DATA.cases.map((option) => [option.scenario, option.scenarioLabel]), result.case.isScenarioNamed);
  fillSelect("period", DATA.cases.filter((option) => option.scenario === state.scenario).map((option) => [option.period, option.periodLabel]));
  for (const input of byId("controls").querySelectorAll("[type=radio]")) {
    input.checked = state[input.name] === input.value;
    if (input.value === "people") input.parentElement.hidden = !result.has("people");
  }
  if (byId("search").value !== state.search) byId("search").value = state.search;
}

function drawOverview(result) {
  view = viewOf(state, result);
  const onSort = (sort) => {
    choose({ sort });
    byId("ranking").querySelector("th[aria-sort] button").focus();
  };
  const listedPlaces = drawRanking(view, state, { linkTo, onSort, rowCount });
  if (!placeMap) return;
  const colours = colouring(view);
  byId("map-title").textContent = view.title;
  byId("map-subtitle").textContent = view.subtitle;
  byId("legend").replaceChildren(...colours.key.map((entry) => element("li", {}, swatch(entry), entry.label)));
  fitMap();
  placeMap.colour(view, colours, state.search.trim() ? listedPlaces : []);
  shownMap ??= Bokeh.Plotting.show(placeMap.figure, byId("map"));
}

function fitMap() {
  const width = byId("map-figure").clientWidth;
  // The screen's height, since a phone's window changes height while it scrolls.
  if (width) placeMap.fit(Math.min(width, MOST_MAP_WIDTH), Math.min(Math.max(0.62 * screen.height, 480), 680));
}

function draw() {
  const caseIndex = DATA.cases.findIndex((option) => option.scenario === state.scenario && option.period === state.period);
  const result = new Result(DATA.models.findIndex((model) => model.label === state.model), caseIndex);
  if (state.quantity === "people" && !result.has("people")) state.quantity = "suitability";
  const lacksBaseline = state.quantity === "people" && !result.has("baseline_people_at_risk");
  if (lacksBaseline && state.time === "baseline") state.time = "later";
  if (HAS_CHANGE) byId("time").querySelector("[value=baseline]").disabled = lacksBaseline;
  const place = PLACES.length === 1 ? 0 : placeNamed(state.zone);
  const isUnknown = state.zone && place < 0;
  if (isUnknown) Object.assign(state, { search: state.zone, zone: "" });
  const name = place >= 0 && PLACES.length > 1 ? DATA.places[place] : null;
  document.body.classList.toggle("profile", place >= 0);
  document.title = name ? `${name}: ${TITLE}` : TITLE;
  document.querySelector("h1").replaceChildren(element("bdi", {}, name ?? HEADING));
  byId("findings").replaceChildren(...result.sentences.map((sentence) => element("li", {}, sentence)));
  byId("warnings").replaceChildren(...result.warnings.map((warning) => element("p", {}, warning)));
  byId("lead").hidden = result.model !== DATA.models[DATA.lead];
  byId("about-threshold").textContent = aboutThreshold(result.model);
  byId("back").href = hashOf({ ...state, zone: "" });
  drawControls(result);
  if (place >= 0) drawProfile(result, caseIndex, place);
  else drawOverview(result);
  if (isUnknown) requestAnimationFrame(() => byId("search").focus());
}

function addRadios(name, labels) {
  for (const [value, label] of Object.entries(labels)) {
    byId(name).append(element("label", {}, element("input", { type: "radio", name, value }), element("span", {}, label)));
  }
}

byId("names").append(...[...DATA.places].sort(COLLATOR.compare).map((value) => element("option", { value })));
byId("picker").parentElement.hidden = PLACES.length === 1;
history.scrollRestoration = "manual";
addRadios("quantity", QUANTITIES);
addRadios("time", TIMES);
document.body.classList.toggle("one-place", PLACES.length === 1);
document.body.classList.toggle("has-map", Boolean(placeMap));
const isShown = { controls: true, ranking: true, time: HAS_CHANGE, "map-figure": placeMap, back: PLACES.length > 1 };
for (const [id, shows] of Object.entries(isShown)) byId(id).hidden = !shows;

byId("controls").addEventListener("change", ({ target }) => {
  if (target.type === "radio") choose({ [target.name]: target.value, sort: "" });
  else if (target.id !== "picker") choose({ [target.id]: target.value });
});
byId("controls").addEventListener("submit", (event) => {
  event.preventDefault();
  openPicked();
});
byId("picker").addEventListener("input", ({ target, inputType }) => {
  const isFromTheList = inputType === undefined || inputType === "insertReplacementText";
  if (isFromTheList && DATA.places.includes(target.value)) openPicked();
});
byId("search").addEventListener("input", ({ target }) => choose({ search: target.value }));
byId("search-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const place = placeNamed(state.search);
  if (place >= 0) location.hash = linkTo(place);
});
byId("more").addEventListener("click", () => {
  const firstNew = rowCount;
  rowCount += MORE_ROWS;
  draw();
  byId("ranking").querySelectorAll("tbody a")[firstNew].focus({ preventScroll: true });
});
byId("download").addEventListener("click", () => downloadSlide(view));
byId("print").addEventListener("click", () => print());
placeMap?.listen((place) => (location.hash = linkTo(place)));
if (placeMap) addEventListener("resize", fitMap);
addEventListener("hashchange", () => {
  const left = state.zone;
  if (!left) overviewScroll = scrollY;
  state = stateOf(location.hash);
  draw();
  // Back in the ranking, the reader goes on from the place that they had opened.
  const link = state.zone ? null : [...byId("ranking").querySelectorAll("a")].find((link) => link.textContent === left);
  (link ?? document.querySelector("h1")).focus({ preventScroll: true });
  scrollTo(0, state.zone ? 0 : overviewScroll);
});
state = stateOf(location.hash);
draw();
