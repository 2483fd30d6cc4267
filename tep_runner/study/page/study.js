const study = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const view = networkView(byId("network"), study.network);

function showState() {
  const period = study.network.periods[byId("period").value];
  const state = period.states[byId("outage").value];
  const heaviest = view.show(period, state);
  const shedMw = Object.values(state.shedMw).reduce((sum, mw) => sum + mw, 0);
  const shedding = state.sheds ? `Sheds ${shedMw ? `${amount(shedMw)} MW` : "load"}; flows are after that. ` : "";
  byId("state-summary").textContent = shedding + (heaviest ? `Most loaded: ${heaviest.name}, ${heaviest.loading}` : "");
}

/** The same outage stays chosen if the new period has it. */
function showPeriod() {
  const { states, outageCount } = study.network.periods[byId("period").value];
  const before = byId("outage").selectedOptions[0]?.dataset.key;
  const options = states.map((state, at) => {
    const option = element("option", { value: at }, state.label + (state.sheds ? " (sheds)" : ""));
    option.dataset.key = `${state.corridor} ${state.label}`;
    return Object.assign(option, { selected: option.dataset.key === before });
  });
  const some = states.length - 1 < outageCount ? `${states.length - 1} of ${amount(outageCount, 0)} outages` : "Outages";
  const group = element("optgroup", { label: `${some}, hardest first` }, ...options.slice(1));
  byId("outage").replaceChildren(options[0], ...(options.length > 1 ? [group] : []));
  byId("outage").value = Math.max(options.findIndex((option) => option.dataset.key === before), 0);
  showState();
}

function locate(corridor) {
  view.locate(corridor);
  byId("network").scrollIntoView({ block: "center" });
}

function legendEntry(colour, label) {
  const swatch = element("i");
  swatch.style.background = colour;
  return element("span", {}, swatch, label);
}

document.title = byId("title").textContent = study.title;
Object.assign(byId("verdict"), { textContent: study.verdict, className: study.isFeasible ? "feasible" : "" });
byId("figures").append(...study.figures.map(([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value))));
byId("remarks").append(...study.remarks.map((remark) => element("li", {}, remark)));
byId("legend").append(
  ...BANDS.map((band) => legendEntry(band.colour, band.label)),
  legendEntry(`${NEW_COLOUR}60`, "new circuits"),
  element("span", {}, "yellow square: generation"),
  element("span", {}, "red bus: unserved load"),
  element("span", {}, "✕ outage"),
  element("span", {}, "Drag to move, Ctrl and the wheel to zoom, hover for figures"),
);
byId("tables").append(...study.tables.map((table) => tableSection(table, locate)));
const charge = study.tables.find((table) => table.name === "charge" && table.rows.length > 0);
if (charge) chargeView(byId("charge").insertBefore(element("div"), byId("charge").querySelector(".controls")), charge);
byId("footer").textContent = `tep-runner ${study.version}, drawn with Bokeh`;

// It opens on the whole plan; or, if that fails, on a state that does.
const failing = study.network.periods.findIndex((period) => period.states.some((state) => state.sheds));
byId("period").append(...study.network.periods.map((period, at) => element("option", { value: at }, period.label)));
byId("period").value = failing < 0 ? study.network.periods.length - 1 : failing;
byId("period").parentElement.hidden = !study.network.periods[0].label;
byId("outage").parentElement.hidden = study.network.periods.every((period) => period.states.length === 1);
byId("period").onchange = showPeriod;
byId("outage").onchange = showState;
byId("whole").onclick = view.whole;
showPeriod();
if (failing >= 0) {
  byId("outage").value = study.network.periods[failing].states.findIndex((state) => state.sheds);
  showState();
}
