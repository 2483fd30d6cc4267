const BANDS = [
  { below: 50, colour: "#b5b9bf", label: "below 50%" },
  { below: 75, colour: "#5f656d", label: "50 to 75%" },
  { below: 100.05, colour: "#f0a000", label: "75 to 100%" },
  { below: Infinity, colour: "#d7191c", label: "overloaded" },
];
const NEW_COLOUR = "#1f77d0";
const PLANT_COLOUR = "#1a7f4b";
const SIDES = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1], [0, 2], [0, -2]]; // of a bus, for its label
const MOST_OVERLOADS_MARKED = 12;
const LARGE = 200; // buses
const MOST_LABELS = 350; // in view; more would cover the lines

/** Draws the network in `host`. Bokeh's tooltips and text glyphs show their data as plain text. */
function networkView(host, network, plan) {
  const [buses, corridors] = [{ ...network.buses, generates: plan.generates }, { ...network.corridors, ...plan }];
  const isLarge = buses.name.length > LARGE;
  const curves = corridorCurves(buses, corridors);
  const source = (...columns) => new Bokeh.ColumnDataSource({ data: Object.fromEntries(columns.map((c) => [c, []])) });
  const lines = source("xs", "ys", "colour", "width", "name", "circuits", "flow", "loading");
  const halos = source("xs", "ys");
  const found = source("xs", "ys");
  const lost = source("x", "y");
  const marks = source("x", "y", "text", "colour", "dx", "dy");
  const points = source("x", "y", "marker", "fill", "size", "name", "load", "generation", "shed");
  const names = source("x", "y", "text", "dx", "dy", "style");
  const [xRange, yRange] = [new Bokeh.Range1d(), new Bokeh.Range1d()];
  const zoom = new Bokeh.WheelZoomTool({ zoom_on_axis: false, modifiers: { ctrl: true } });
  const plot = Bokeh.Plotting.figure({
    x_range: xRange, y_range: yRange, x_axis_type: null, y_axis_type: null, outline_line_color: null,
    sizing_mode: "stretch_both", tools: ["pan", zoom, "zoom_in", "zoom_out", "save"], min_border: 0,
  });
  Object.assign(plot.toolbar, { logo: null, active_scroll: zoom });
  const field = (name) => ({ field: name });
  const along = { xs: field("xs"), ys: field("ys") };
  const at = { x: field("x"), y: field("y") };
  plot.multi_line({ ...along, source: found, line_color: "#ffe600", line_width: 22, line_alpha: 0.7, line_cap: "round" });
  plot.multi_line({ ...along, source: halos, line_color: NEW_COLOUR, line_width: isLarge ? 7 : 11, line_alpha: 0.35, line_cap: "round" });
  const drawnLines = plot.multi_line({ ...along, source: lines, line_color: field("colour"), line_width: field("width") });
  const drawnBuses = plot.scatter({
    ...at, source: points, marker: field("marker"), size: field("size"), fill_color: field("fill"), line_color: "#333",
    line_width: isLarge ? 0.3 : 1,
  });
  plot.scatter({ ...at, source: lost, marker: "x", size: 24, line_color: "black", line_width: 4 });
  const font = { text: field("text"), text_font_size: "12px", text_align: "center", padding: 1 };
  plot.text({
    ...at, ...font, source: names, x_offset: field("dx"), y_offset: field("dy"), text_baseline: "middle", text_font_style: field("style"),
    background_fill_color: "white", background_fill_alpha: 0.7, text_color: "#1d2127",
  });
  plot.text({
    ...at, ...font, source: marks, x_offset: field("dx"), y_offset: field("dy"), text_baseline: "middle", text_color: "white", text_font_style: "bold",
    background_fill_color: field("colour"), border_radius: 3, padding: 2,
  });
  const tips = (renderer, tooltips, rest) => new Bokeh.HoverTool({ renderers: [renderer], tooltips, visible: false, ...rest });
  plot.add_tools(
    tips(drawnLines, [["corridor", "@name"], ["circuits", "@circuits"], ["flow", "@flow"], ["loading", "@loading"]], { line_policy: "interp", attachment: "below" }),
    tips(drawnBuses, [["bus", "@name"], ["load", "@load"], ["generation", "@generation"], ["unserved", "@shed"], ...(corridors.unit === "MVA" ? [["voltage", "@voltage"]] : [])], { attachment: "above" }),
  );

  let [additions, ends] = [[], []];
  const isInView = ({ x, y }) => x >= xRange.start && x <= xRange.end && y >= yRange.start && y <= yRange.end;
  const columns = (rows, keys) => Object.fromEntries(keys.map((key) => [key, rows.map((row) => row[key])]));
  const fill = (target, rows) => { target.data = columns(rows, Object.keys(target.data)); };
  const busLabels = buses.name.map((text, bus) => ({ text: text.slice(0, 24), x: buses.x[bus], y: buses.y[bus], style: "normal" }));

  /** The plan's marks and the buses at their ends come first. A label that finds no room waits for a closer view. */
  function relabel() {
    const pixels = host.clientHeight / (yRange.end - yRange.start);
    const boxes = [];
    const placed = (label, sides) => {
      const half = 3.6 * label.text.length + 2;
      for (const [right, up] of sides) {
        const box = { x: label.x * pixels + right * (half + 6), y: label.y * pixels + 14 * up, half };
        if (boxes.every((other) => Math.abs(other.y - box.y) > 13 || Math.abs(other.x - box.x) > other.half + half)) {
          boxes.push(box);
          return [{ ...label, dx: right * (half + 6), dy: -14 * up }];
        }
      }
      return [];
    };
    const others = busLabels.filter((label, bus) => isInView(label) && !ends.includes(bus));
    fill(marks, additions.filter(isInView).slice(0, MOST_LABELS).flatMap((label) => placed(label, label.sides ?? [[0, 0]])));
    fill(names, [
      ...ends.map((bus) => ({ ...busLabels[bus], style: "bold" })).filter(isInView).flatMap((label) => placed(label, SIDES)),
      ...(others.length > MOST_LABELS ? [] : others).flatMap((label) => placed(label, SIDES.slice(0, 2))),
    ]);
  }

  /** Shows these points with a margin, and with the same scale on both axes. */
  function frame(xs, ys, margin) {
    const [left, right, bottom, top] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const aspect = (host.clientWidth - 30) / host.clientHeight;
    const half = (Math.max(top - bottom, (right - left) / aspect) * margin) / 2 || 1;
    xRange.setv({ start: (left + right) / 2 - half * aspect, end: (left + right) / 2 + half * aspect });
    yRange.setv({ start: (bottom + top) / 2 - half, end: (bottom + top) / 2 + half });
  }

  function show(period, state) {
    const { stage } = period;
    const rows = corridors.number
      .map((_, k) => ({ ...curves[k], ...corridorState(buses, corridors, k, period, state), mark: corridors.mark[stage][k] }))
      .filter((row) => row.count > 0 || row.isOut || row.mark)
      .sort((one, other) => one.percent - other.percent);
    fill(lines, rows.map((row) => ({ ...row, width: (isLarge ? 0.5 + (row.percent >= 75) : 1.3) + 1.5 * (row.percent >= BANDS.at(-2).below) + 0.8 * Math.min(row.count, 3) })));
    fill(halos, rows.filter((row) => row.mark));
    fill(lost, rows.filter((row) => row.isOut).map((row) => ({ x: (row.x + row.xs[0]) / 2, y: (row.y + row.ys[0]) / 2 })));
    const overloaded = rows.filter((row) => row.percent >= BANDS.at(-2).below).reverse().slice(0, MOST_OVERLOADS_MARKED);
    const built = rows.filter((row) => row.mark);
    const plants = Object.entries(plan.plants[stage]).map(([bus, text]) => ({ ...busLabels[bus], text: text.slice(0, 24), sides: [SIDES[1], ...SIDES.slice(2)] }));
    additions = [
      ...overloaded.map((row) => ({ ...row, text: `${row.mark} ${row.percent.toFixed(row.percent < 101 ? 1 : 0)}%`.trim() })),
      ...built.map((row) => ({ ...row, text: row.mark, colour: NEW_COLOUR })),
      ...plants.map((plant) => ({ ...plant, colour: PLANT_COLOUR })),
    ];
    ends = [...new Set([...built, ...overloaded].flatMap((row) => row.ends))];
    fill(points, buses.name.map((_, bus) => busState(buses, bus, period, state, isLarge)));
    relabel();
    return rows.at(-1);
  }

  function locate(number) {
    const curve = curves[corridors.number.indexOf(number)];
    if (!curve) return;
    fill(found, [curve]);
    frame(curve.xs, curve.ys, isLarge ? 3 : 5);
  }

  const whole = () => { fill(found, []); frame(buses.x, buses.y, 1.1); };
  let waiting;
  for (const range of [xRange, yRange]) range.change.connect(() => { clearTimeout(waiting); waiting = setTimeout(relabel, 80); });
  whole();
  return { show, locate, whole, lines, names, xRange, yRange, shown: Bokeh.Plotting.show(plot, host) };
}

/** Corridors between the same two buses are bent apart. */
function corridorCurves(buses, corridors) {
  const seen = new Map();
  return corridors.number.map((_, k) => {
    const [one, other] = [corridors.from[k], corridors.to[k]].sort((a, b) => a - b);
    const earlier = seen.get(`${one} ${other}`) ?? 0;
    seen.set(`${one} ${other}`, earlier + 1);
    const bend = 0.07 * Math.ceil(earlier / 2) * (earlier % 2 ? 1 : -1);
    const x = (buses.x[one] + buses.x[other]) / 2 - bend * (buses.y[other] - buses.y[one]);
    const y = (buses.y[one] + buses.y[other]) / 2 + bend * (buses.x[other] - buses.x[one]);
    return { x, y, xs: [buses.x[one], x, buses.x[other]], ys: [buses.y[one], y, buses.y[other]] };
  });
}

function corridorState(buses, corridors, k, { stage, fullMw, emergencyMw }, state) {
  const [flowMw, lost] = [state.flowMw[k], state.lost[k] ?? 0];
  const isOut = lost > 0;
  const [inService, added] = [corridors.circuits[stage][k], corridors.built[stage][k]];
  const count = inService - lost;
  const limitMw = count * (state.label === "intact" ? fullMw : emergencyMw)[+(flowMw >= 0)][k];
  const percent = limitMw ? (100 * Math.abs(flowMw)) / limitMw : 0;
  const [from, to] = [buses.name[corridors.from[k]], buses.name[corridors.to[k]]];
  return {
    count, isOut, percent, ends: [corridors.from[k], corridors.to[k]],
    name: `${from}-${to} (${corridors.name[k] ? `${corridors.name[k]}, ` : ""}${corridors.isLink[k] ? "DC link, " : ""}row ${corridors.number[k]})`,
    circuits: `${inService - added} existing, ${added} new${isOut ? `, ${lost} out` : ""}`,
    flow: `${amount(Math.abs(flowMw))} ${state.unit} towards ${flowMw < 0 ? from : to}`,
    loading: limitMw ? `${percent.toFixed(1)}% of ${amount(limitMw)} ${corridors.unit}` : count ? "unlimited" : "out",
    colour: count ? BANDS.find((band) => percent < band.below).colour : "#e3e5e9",
  };
}

function busState(buses, bus, period, state, isLarge) {
  const shedMw = state.shedMw[bus] ?? 0;
  return {
    x: buses.x[bus], y: buses.y[bus], name: buses.name[bus],
    marker: buses.generates[bus] ? "square" : "circle",
    fill: shedMw ? "#d7191c" : buses.generates[bus] ? "#ffd95e" : period.loadMw[bus] ? "white" : "#c9cdd3",
    size: shedMw ? 18 : isLarge ? 3.5 : 10,
    load: `${amount(period.loadMw[bus])} MW`,
    generation: `${amount(period.generationMw[bus])} MW with nothing out`,
    shed: `${amount(shedMw)} MW`,
    voltage: period.voltagePu ? `${period.voltagePu[bus].toFixed(3)} p.u. with nothing out` : "",
  };
}
