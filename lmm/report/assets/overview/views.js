// What the map and the ranking show for each quantity and time.

/** Return the columns of a quantity. Each has a heading, a value to sort by, and a text. */
function columnsOf(quantity, result) {
  const numbers = (heading, name, write) => {
    const value = (place) => (name.endsWith("percent") ? result.percent(name, place) : result.value(name, place));
    return { name, heading, value, write, text: (place) => write(value(place)), isNumber: true };
  };
  const words = (heading, name) => {
    const value = (place) => result.value(name, place) || MISSING;
    return { name, heading, value, text: value, isNumber: false };
  };
  const spread = (lowName, highName, write) => {
    const [low, high] = [lowName, highName].map((name) => numbers("", name, write).value);
    const text = (place) => range(low(place), high(place), write);
    return result.case.members > 1 && { name: lowName, heading: "Range of climate models", value: low, text, isNumber: true };
  };
  const verdicts = (prefix) => [
    words("This malaria model", `${prefix}direction`),
    DATA.hasSeveralModels && words("All malaria models", `${prefix}consensus`),
  ];
  const pair = (name, label, write) => ({
    baseline: numbers(`${label}, ${DATA.baseline}`, `baseline_${name}`, write),
    later: numbers(`${label}, ${result.case.periodLabel}`, name, write),
  });
  const people = numbers("People", "people", whole);
  const seasonMonths = (prefix, years) => words(`Months in season, ${years}`, `${prefix}season_months`);
  return {
    suitability: () => ({
      ...pair("mean", `Mean ${result.model.output}`, threeDigits),
      change: numbers("Change", "change_percent", percentChange),
      others: [
        numbers(`Change in ${result.model.output}`, "change", smallChange),
        spread("low_percent", "high_percent", percentChange),
        ...verdicts(""),
        people,
      ],
    }),
    season: () => ({
      ...pair("season_days", "Days in season", whole),
      change: numbers("Change, days", "season_change", wholeChange),
      others: [
        spread("season_change_low", "season_change_high", wholeChange),
        ...verdicts("season_"),
        seasonMonths("baseline_", DATA.baseline),
        seasonMonths("", result.case.periodLabel),
      ],
    }),
    people: () => ({
      ...pair("people_at_risk", "People in a suitable climate", whole),
      change: numbers("Change from climate alone", "people_at_risk_change", wholeChange),
      others: [spread("people_at_risk_change_low", "people_at_risk_change_high", wholeChange), people],
    }),
  }[quantity]();
}

function viewOf({ quantity, time }, result) {
  const columns = columnsOf(quantity, result);
  const isChange = time === "change";
  const [subject, measure, unit] = {
    suitability: ["climate suitability for malaria", `Mean ${result.model.output}`, isChange ? "%" : ""],
    season: ["the length of the malaria season", "Days a year", ""],
    people: ["the number of people in a suitable climate", isChange ? "For the same population" : "People", ""],
  }[quantity];
  const when = { baseline: DATA.baseline, later: result.case.when, change: `${DATA.baseline} to ${result.case.when}` }[time];
  const threshold = quantity === "suitability" && !isChange ? result.model.threshold : null;
  const rule = threshold === null ? "" : ` Suitable above ${tick(threshold)}.`;
  const all = [columns.baseline, columns.later, columns.change, ...columns.others];
  return {
    result,
    quantity,
    isChange,
    unit,
    title: capitalised(isChange ? `change in ${subject}` : subject.replace(/^the (number of )?/, "")),
    subtitle: `${measure}, ${when}, in ${result.model.title}.${rule}${result.case.members > 1 ? ` Mean of ${result.case.members} ensemble members.` : ""}`,
    mapped: columns[time],
    // Both periods share one scale, so that their maps can be compared.
    scaled: isChange ? [columns.change] : [columns.baseline, columns.later],
    pivot: isChange ? 0 : threshold,
    columns: all.filter((column) => column && result.has(column.name)),
  };
}
