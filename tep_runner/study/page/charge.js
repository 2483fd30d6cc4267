"use strict";

const STORE_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#7a7a7a", "#000000"];
const MOST_NAMED_STORES = 12;

/** A line for each store: how full it is through its hardest cycle. A cycle ends as it began. */
function chargeView(host, table) {
  const rows = table.rows.map((row) => Object.fromEntries(table.columns.map((column, at) => [column, row[at]])));
  const stores = Map.groupBy(rows, (row) => JSON.stringify([row.stage, row.year, row.scenario, row.storage, row.bus]));
  const hasStages = rows.some((row) => row.stage !== rows[0].stage || row.year !== rows[0].year);
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_width", height: 280, tools: "", toolbar_location: null,
    y_range: [-3, 103], x_axis_label: "rows since the cycle began", y_axis_label: "full, %",
  });
  const legend = element("p", { className: "note legend" });
  [...stores.values()].forEach((cycle, at) => {
    const { stage, year, scenario, storage, hour } = cycle[0];
    const name = [storage, hasStages && (year ?? `stage ${stage}`), scenario, hour && `from hour ${hour}`].filter(Boolean).join(", ");
    const full = [cycle.at(-1), ...cycle].map((row) => row.stored_percent);
    const colour = STORE_COLOURS[at % STORE_COLOURS.length];
    plot.line(full.map((_, row) => row), full, { line_color: colour, line_width: 2 });
    if (at < MOST_NAMED_STORES) legend.append(legendEntry(colour, name));
  });
  host.append(element("div"), element("img", { className: "printed", alt: "" }), legend);
  printAsPicture(Bokeh.Plotting.show(plot, host.firstChild), host.children[1]);
}
