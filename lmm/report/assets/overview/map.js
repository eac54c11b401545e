// The map, drawn by Bokeh.

Bokeh.logger.set_level("warn");

const field = (name) => ({ field: name });

/** Return a Bokeh figure without axes, tools or margins. */
function plainFigure(options) {
  return Bokeh.Plotting.figure({ tools: [], toolbar_location: null, outline_line_color: null, min_border: 0, ...options });
}

function shapesOf(places) {
  const { polygons, points } = DATA.map;
  const axis = (side) => places.map((place) => (points ? points[side][place] : polygons[place].map((part) => part.map((ring) => ring[side]))));
  return { x: axis(0), y: axis(1) };
}

class PlaceMap {
  /** `zoom` enlarges the lines and the hatching, for a slide. */
  constructor(zoom = 1) {
    const { size, points, borders, lakes } = DATA.map;
    this.order = DATA.map.order ?? PLACES;
    const [x_range, y_range] = size.map((end) => new Bokeh.Range1d({ start: 0, end }));
    this.figure = plainFigure({ x_range, y_range, x_axis_type: null, y_axis_type: null });

    const lines = (list) => ({ xs: list.map((line) => line[0]), ys: list.map((line) => line[1]) });
    const border = { line_color: "#555555", line_width: (PLACES.length > 400 ? 0.25 : 0.5) * zoom };
    const addLayer = (look) => {
      const source = new Bokeh.ColumnDataSource({ data: { ...shapesOf([]), colour: [], label: [] } });
      const glyph = points ? { x: field("x"), y: field("y"), size: (PLACES.length > 60 ? 13 : 20) * zoom } : { xs: field("x"), ys: field("y") };
      return this.figure[points ? "scatter" : "multi_polygons"]({ ...glyph, source, fill_color: null, ...border, ...look });
    };
    if (lakes.length) this.figure.patches({ ...lines(lakes), fill_color: "#eef3f6", line_color: null });
    this.filled = addLayer({ fill_color: field("colour") });
    // A layer for each pattern, since a column of patterns makes Bokeh draw a new image for every place.
    this.hatched = HATCHES.map(({ pattern, spacing, alpha }) =>
      addLayer({ hatch_pattern: { value: pattern }, hatch_color: "#1b1b1b", hatch_alpha: alpha, hatch_scale: (points ? Math.min(spacing, 8) : spacing) * zoom, hatch_weight: 0.7 * zoom }),
    );
    if (lakes.length) this.figure.multi_line({ ...lines(lakes), line_color: "#1f6aa5", line_width: 0.7 * zoom });
    if (borders.length) this.figure.multi_line({ ...lines(borders), line_color: "#333333", line_width: zoom });
    this.highlighted = addLayer({ line_color: "#000000", line_width: 3 });
  }

  /** Show the values under the pointer, and call `open` with a place that is clicked. */
  listen(open) {
    this.figure.add_tools(new Bokeh.HoverTool({ renderers: [this.filled], tooltips: "@label", point_policy: "follow_mouse" }));
    this.figure.add_tools(new Bokeh.TapTool({ renderers: [this.filled] }));
    // Bokeh's own gestures would stop a finger from scrolling the page.
    this.figure.stylesheets = [":host, * { touch-action: manipulation !important; }"];
    const { selected } = this.filled.data_source;
    selected.properties.indices.change.connect(() => {
      if (!selected.indices.length) return;
      const place = this.order[Math.max(...selected.indices)];
      selected.indices = [];
      open(place);
    });
  }

  fit(mostWidth, mostHeight) {
    const [width, height] = DATA.map.size;
    const scale = Math.min(mostWidth / width, mostHeight / height);
    this.figure.setv({ width: Math.floor(scale * width), height: Math.floor(scale * height) });
  }

  colour(view, { colours, hatches }, highlighted = []) {
    this.filled.data_source.data = {
      ...shapesOf(this.order),
      colour: this.order.map((place) => colours[place]),
      label: this.order.map((place) => `${DATA.places[place]}: ${view.mapped.text(place)}`),
    };
    this.hatched.forEach((layer, index) => (layer.data_source.data = shapesOf(hatches[index]?.places ?? [])));
    this.highlighted.data_source.data = shapesOf(highlighted);
  }
}
