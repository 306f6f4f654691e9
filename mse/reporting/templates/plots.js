// The explorer's plots, on BokehJS. Each is made once, and then only given new data. No user's text reaches them.
const INK = "#222222", RED = "#a50f15", DASHES = ["solid", "dashed", "dotted"];
Bokeh.logger.set_level("warn");

function plot(id, options = {}) {
  const figure = Bokeh.Plotting.figure({
    sizing_mode: "stretch_width", height: 260, tools: [], toolbar_location: null, outline_line_color: null, ...options,
  });
  for (const axis of [...figure.xaxes, ...figure.yaxes]) {
    const format = axis === figure.xaxes[0] && options.name === "years" ? "0" : "0,0.[000]";
    axis.setv({ formatter: new Bokeh.NumeralTickFormatter({ format }), minor_tick_line_color: null, major_label_text_font_size: "12px" });
    axis.ticker.desired_num_ticks = 4;
  }
  Bokeh.Plotting.show(figure, document.getElementById(id));
  return figure;
}

const columns = (rows, names) => Object.fromEntries(names.map(name => [name, rows.map(row => row[name])]));
const fields = names => Object.fromEntries(names.map(name => [name, { field: name }]));

// Adds a glyph, and returns the function that gives it rows.
function layer(figure, glyph, names, look = {}) {
  const source = new Bokeh.ColumnDataSource({ data: columns([], names) });
  const renderer = figure[glyph]({ ...fields(names), ...look, source });
  renderer.nonselection_glyph = null;
  return Object.assign(rows => (source.data = columns(rows, names)), { source, renderer });
}

// Returns the function that draws `lines` and `bands`, as rows of xs, ys and a colour.
function linePlot(id, name) {
  const figure = plot(id, { name, y_range: new Bokeh.DataRange1d({ start: 0 }), x_range: new Bokeh.DataRange1d({ range_padding: 0.02 }) });
  const bands = layer(figure, "patches", ["xs", "ys", "fill_color"], { fill_alpha: 0.16, line_color: null });
  const lines = layer(figure, "multi_line", ["xs", "ys", "line_color", "line_width", "line_dash"]);
  return drawn => (bands(drawn.bands), lines(drawn.lines));
}

// Returns the function that draws the rules as points. `pick` is told the position of one that is clicked.
function frontPlot(id, pick) {
  const figure = plot(id, { height: 320 });
  const limits = layer(figure, "multi_line", ["xs", "ys"], { line_color: RED, line_dash: DASHES[1] });
  const points = layer(figure, "scatter", ["x", "y", "size", "marker", "fill_color", "line_color"], { hit_dilation: 2 });
  figure.add_tools(new Bokeh.TapTool({ renderers: [points.renderer] }));
  points.source.selected.properties.indices.change.connect(() => {
    const [index] = [...points.source.selected.indices].slice(-1);
    if (index === undefined) return;
    points.source.selected.indices = [];
    pick(index);
  });
  return drawn => (limits(drawn.limits), points(drawn.points));
}
