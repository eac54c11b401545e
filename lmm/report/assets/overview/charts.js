// The two charts of a profile, drawn by Bokeh as SVG so that they print sharply.

const CHART_WIDTH = 345; // two fit across a sheet of A4
const BASELINE_COLOUR = "#333333";
const LATER_COLOUR = "#d55e00";
const drawnCharts = new Map();

function chartFigure(holder, options) {
  const width = Math.min(CHART_WIDTH, holder.clientWidth);
  return plainFigure({ width, output_backend: "svg", min_border_top: 8, min_border_right: 14, ...options });
}

function showChart(holder, figure) {
  for (const axis of [...figure.xaxes, ...figure.yaxes]) {
    axis.setv({ minor_tick_line_color: null, axis_label_text_font_style: "normal", axis_label_text_font_size: "11px" });
  }
  drawnCharts.get(holder)?.then((plot) => plot.remove());
  const target = element("div", { style: `height: ${figure.height}px` });
  holder.replaceChildren(target);
  drawnCharts.set(holder, Bokeh.Plotting.show(figure, target));
}

function drawCycle(result, place) {
  const holder = byId("cycle");
  const cycles = [{ means: result.months("monthly_means", place), colour: LATER_COLOUR, marker: "square" }];
  if (HAS_CHANGE) cycles.push({ means: result.months("baseline_monthly_means", place), colour: BASELINE_COLOUR, marker: "circle" });
  const { threshold, output } = result.model;
  const highest = Math.max(...cycles.flatMap(({ means }) => means));
  holder.hidden = Number.isNaN(highest);
  if (holder.hidden) {
    byId("cycle-key").textContent = Number.isNaN(result.value("mean", place)) ? "No result." : "The run does not store this model's months for this period.";
    return;
  }
  // A threshold far above the values would flatten them.
  const showsThreshold = threshold <= 4 * highest || highest === 0;
  const top = 1.08 * Math.max(highest, showsThreshold ? threshold : 0) || 1;
  const figure = chartFigure(holder, { height: 200, x_range: MONTHS, y_range: [0, top], y_axis_label: `Mean ${output}` });
  figure.xgrid.visible = false;
  figure.xaxis.major_label_text_font_size = "10px";
  if (showsThreshold) figure.add_layout(new Bokeh.Span({ location: threshold, dimension: "width", line_dash: [4, 3], line_color: "#000000" }));
  for (const { means, colour, marker } of cycles) {
    figure.line({ x: MONTHS, y: means, line_color: colour, line_width: 2 });
    figure.scatter({ x: MONTHS, y: means, marker, size: 6, color: colour });
  }
  showChart(holder, figure);
  const mark = (sign, colour) => element("span", { style: `color: ${colour}` }, sign);
  byId("cycle-key").replaceChildren(
    ...(HAS_CHANGE ? [mark("●", BASELINE_COLOUR), ` ${DATA.baseline}. `] : []),
    mark("■", LATER_COLOUR),
    ` ${result.case.periodLabel}. ${showsThreshold ? "Dashes: threshold." : `The threshold, ${tick(threshold)}, is far above.`}`,
  );
  holder.setAttribute("aria-label", `Mean ${output} by month. Peaks: ${result.value("peak_months", place)}.`);
}

function drawRanges(results, place) {
  const holder = byId("ranges");
  const drawn = results.filter((result) => Number.isFinite(result.value("change_percent", place)));
  holder.parentElement.hidden = !drawn.length;
  if (!drawn.length) return;
  const column = (name) => drawn.map((result) => result.value(name, place));
  const [means, lows] = [column("change_percent"), column("low_percent")];
  const highs = column("high_percent").map((high, row) => (Number.isNaN(high) ? means[row] : high));
  const [left, right] = [Math.min(0, ...means, ...lows.filter(Number.isFinite)), Math.max(0, ...means, ...highs)];
  const margin = 0.06 * (right - left) || 1;
  const rows = drawn.map((_, row) => -row);
  const figure = chartFigure(holder, {
    height: 200,
    x_range: [left - margin, right + margin],
    y_range: [0.5 - drawn.length, 0.5],
    x_axis_label: "Change in the model's mean (%)",
  });
  const short = (title) => (title.length > 22 ? `${title.slice(0, 21)}…` : title);
  figure.yaxes[0].setv({
    ticker: new Bokeh.FixedTicker({ ticks: rows }),
    major_label_overrides: new Map(drawn.map(({ model }, row) => [rows[row], new Bokeh.PlainText({ text: short(model.title) })])),
  });
  figure.xaxes[0].ticker.desired_num_ticks = 4;
  figure.ygrid.visible = false;
  figure.add_layout(new Bokeh.Span({ location: 0, dimension: "height", line_color: "#000000" }));
  figure.segment({ x0: lows, x1: highs, y0: rows, y1: rows, line_color: LATER_COLOUR, line_width: 2.5 });
  const fills = column("direction").map((words) => (["rise", "fall"].includes(words) ? LATER_COLOUR : "#ffffff"));
  figure.scatter({ x: means, y: rows, size: 9, line_color: LATER_COLOUR, line_width: 1.5, fill_color: fills });
  showChart(holder, figure);
  byId("ranges-key").textContent = `${drawn[0].case.members > 1 ? "Line: climate models. " : ""}Hollow: no clear change.`;
}
