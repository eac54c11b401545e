// One place's profile.

// The height of a printed profile, in sheets, with a little to spare.
const SHEETS = { fixed: 0.68, perModel: 0.032, perCharacter: 0.00017 };

function fillTable(id, caption, headings, rows) {
  const header = headings.map(([text, isNumber]) => element("th", { scope: "col", className: isNumber ? "number" : "" }, text));
  const parts = [element("thead", {}, element("tr", {}, ...header)), element("tbody", {}, ...rows)];
  byId(id).replaceChildren(...(caption ? [element("caption", {}, caption)] : []), ...parts);
}

const tableRow = (label, cells) => element("tr", {}, element("th", { scope: "row" }, label), ...cells);

/** Return the prefixes of the columns, and the names, of the periods that a profile compares. */
function periodsOf(result) {
  if (!HAS_CHANGE) return [{ prefix: "", name: result.case.periodLabel }];
  return [
    { prefix: "baseline_", name: DATA.baseline, time: DATA.times.baseline },
    { prefix: "", name: result.case.periodLabel, time: DATA.times.later },
  ];
}

function drawSummary(result, place) {
  const words = (text) => text || MISSING;
  const oneDecimal = (value) => decimals(value, 1);
  const percent = (value) => (Number.isFinite(value) ? `${whole(value)}%` : MISSING);
  const { output, threshold } = result.model;
  const lines = [
    [`Mean ${output}, suitable above ${tick(threshold)}`, "mean", threeDigits, "change_percent", percentChange, "direction"],
    ["Season, days a year", "season_days", whole, "season_change", wholeChange, "season_direction"],
    ["Season starts", "season_start", words],
    ["Months in season", "season_months", words],
    ["Peaks", "peak_months", words],
    ...(result.case.hasOnePopulation ? [] : [["People", "people", whole]]),
    [`People in a suitable climate${result.case.hasOnePopulation ? "" : " (change: climate alone)"}`, "people_at_risk", whole, "people_at_risk_change", wholeChange],
    ["Temperature, °C", "temperature", oneDecimal, "temperature_change", (value) => decimals(value, 1, true), "temperature_direction"],
    ["Rain, mm a year", "rain", whole, "rain_change_percent", percentChange, "rain_direction"],
    ["Wettest three months", "wettest_months", words],
    ["Their share of the year's rain", "wettest_percent", percent],
  ];
  const periods = periodsOf(result);
  const rows = lines.filter(([, name]) => result.has(name)).map(([label, name, write, changeName, writeChange, directionName]) => {
    const cells = periods.map(({ prefix }) => tableCell(write(result.value(prefix + name, place)), prefix + name));
    if (write === words) cells.forEach((cell) => cell.classList.add("months"));
    if (!HAS_CHANGE) return tableRow(label, cells);
    const change = changeName === "change_percent" ? result.percent(changeName, place) : result.value(changeName, place);
    cells.push(changeName ? tableCell(writeChange(change), changeName) : element("td"));
    cells.push(directionName ? tableCell(words(result.value(directionName, place)), directionName, false) : element("td"));
    return tableRow(label, cells);
  });
  const headings = periods.map(({ name, time }) => [time ? `${time}, ${name}` : name, true]);
  fillTable("profile-summary", "", [[result.model.title], ...headings, ...(HAS_CHANGE ? [["Change", true], ["Direction"]] : [])], rows);
}

function drawMonths(result, place) {
  const rows = periodsOf(result).map(({ prefix, name }) => {
    const inSeason = result.value(`${prefix}months_in_season`, place);
    const cells = result.months(`${prefix}monthly_days`, place).map((days, month) => {
      const cell = tableCell(whole(days), `${prefix}season_days_${String(month + 1).padStart(2, "0")}`);
      cell.classList.toggle("in-season", Boolean((inSeason >> month) & 1));
      return cell;
    });
    return tableRow(name, cells);
  });
  fillTable("profile-months", "Days in season in each month", [["Period"], ...MONTHS.map((month) => [month])], rows);
  byId("profile-months").hidden = result.months("monthly_days", place).every(Number.isNaN);
}

function drawModels(results, chosen, place) {
  const columnsFor = (result) => {
    const [suitability, season] = ["suitability", "season"].map((quantity) => columnsOf(quantity, result));
    const [, spread, direction] = suitability.others;
    const named = (column, heading) => column && { ...column, heading };
    const [before, after] = [DATA.baseline, result.case.periodLabel];
    const columns = [
      named(suitability.baseline, `Mean ${before}`),
      named(suitability.later, `Mean ${after}`),
      suitability.change,
      spread,
      named(direction, "Direction"),
      named(season.baseline, `Season, days ${before}`),
      named(season.later, `Season, days ${after}`),
    ];
    return columns.filter((column) => column && result.has(column.name));
  };
  const rows = results.map((result) => {
    const row = tableRow(result.model.title, columnsFor(result).map((column) => tableCell(column.text(place), column.name, column.isNumber)));
    row.classList.toggle("chosen", result.model === chosen.model);
    row.dataset.model = result.model.label;
    return row;
  });
  const consensus = DATA.hasSeveralModels && chosen.value("consensus", place);
  const caption = consensus ? `Malaria models: ${consensus.replace("malaria models", "they")}` : "Malaria models";
  fillTable("profile-models", caption, [["Model, on its own scale"], ...columnsFor(chosen).map(({ heading, isNumber }) => [heading, isNumber])], rows);
}

function warningOf(result, place) {
  const [covered, years] = ["percent_covered", "years_used"].map((name) => result.value(name, place));
  if (Number.isNaN(result.value("mean", place))) return "This place lies outside the run's data, or its weather has too many gaps.";
  const sentences = [];
  if (covered < 99) sentences.push(`Only ${whole(covered)}% of this ${DATA.noun} has results, so the values are of that part.`);
  if (years < result.case.enoughYears) sentences.push(`A period has only ${counted(years, "whole year")} here, so these values may not represent the climate.`);
  if (result.value("season_months", place) === "none" && result.value("season_days", place) >= 0.5) {
    sentences.push("No month has enough days in season to count. The chart shows when suitability is highest.");
  }
  return sentences.join(" ");
}

/** Shrink the print if many malaria models or long notes would overflow a sheet of A4. */
function fitToOnePage() {
  const notes = ["#summary", "#profile-warning", "footer"].map((selector) => document.querySelector(selector).innerText);
  const sheets = SHEETS.fixed + SHEETS.perModel * DATA.models.length + SHEETS.perCharacter * notes.join("").length;
  document.body.style.setProperty("--print-zoom", Math.min(1, 1 / sheets));
}

function drawProfile(result, caseIndex, place) {
  const [people, altitude] = ["people", "altitude"].map((name) => result.value(name, place));
  const facts = [PLACES.length > 1 && `Climate suitability for malaria in ${DATA.region}`, capitalised(result.case.when)];
  if (DATA.areCells && DATA.ids[place] !== DATA.places[place]) facts.push(`${capitalised(DATA.noun)} at ${DATA.ids[place]}`);
  if (Number.isFinite(people) && result.case.hasOnePopulation) facts.push(`${whole(people)}\u00a0people`);
  if (Number.isFinite(altitude)) facts.push(`Altitude\u00a0${whole(altitude)}\u00a0m`);
  byId("facts").textContent = facts.filter(Boolean).join(" · ");
  byId("profile-warning").textContent = warningOf(result, place);
  const results = DATA.models.map((_, modelIndex) => new Result(modelIndex, caseIndex));
  drawSummary(result, place);
  drawCycle(result, place);
  drawRanges(results, place);
  drawMonths(result, place);
  drawModels(results, result, place);
  fitToOnePage();
}
