"use strict";

/** A network with its controls. `name` is "before" or "after". */
function addMap(part, name, title, network) {
  const section = part.appendChild(byId("map").content.firstElementChild.cloneNode(true));
  const [periods, outages, flows] = [".period", ".outage", ".flows"].map((each) => section.querySelector(each));
  const plan = network[name];
  const view = networkView(section.querySelector(".network"), network, plan);
  section.id = name;
  section.querySelector("h3").textContent = title;

  function showState() {
    const period = plan.periods[periods.value];
    const state = period.states[outages.value];
    for (const option of flows.options) option.disabled = state[option.value] === null;
    if (flows.selectedOptions[0].disabled) flows.selectedIndex = 1 - flows.selectedIndex;
    const isPlain = flows.value === "plainMw";
    const flowMw = (state[flows.value] === "same" ? state.plainMw : state[flows.value]) ?? network.corridors.number.map(() => 0);
    const heaviest = view.show(period, { ...state, flowMw, unit: isPlain ? "MW" : network.corridors.unit });
    const shedding = state.shedsMw ? ` ${isPlain ? "Operators must then shed" : "These flows are after shedding"} ${amount(state.shedsMw)} MW.` : "";
    section.querySelector(".summary").textContent = (heaviest ? `Most loaded: ${heaviest.name}, ${heaviest.loading}.` : "") + shedding;
    section.querySelector(".caption").textContent = `Shown: ${[period.label, state.label, flows.selectedOptions[0].label].filter(Boolean).join(", ")}.`;
  }

  /** The same outage stays chosen if the new period has it. */
  function showPeriod(wanted = Number(outages.selectedOptions[0]?.dataset.number)) {
    const { states, outageCount } = plan.periods[periods.value];
    const options = states.map((state, at) => {
      const option = element("option", { value: at }, state.label + (state.shedsMw ? " (sheds)" : ""));
      option.dataset.number = state.number;
      return option;
    });
    const some = states.length - 1 < outageCount ? `${states.length - 1} of ${amount(outageCount, 0)} outages` : "Outages";
    const group = element("optgroup", { label: `${some}, worst first` }, ...options.slice(1));
    outages.replaceChildren(options[0], ...(options.length > 1 ? [group] : []));
    outages.value = Math.max(states.findIndex((state) => state.number === wanted), 0);
    showState();
  }

  /** A row that names a stage and a contingency brings that state up, if the map has it. */
  function locate(row) {
    const stage = row.stage ?? study.years.indexOf(row.year) + 1;
    const label = row.contingency ? `outage of ${row.contingency}` : "intact";
    const fits = (period) => period.stage === stage - 1 && (!row.scenario || period.label.includes(`scenario ${row.scenario}`));
    if ("contingency" in row && plan.periods.some(fits)) {
      periods.value = plan.periods.findIndex(fits);
      const { states } = plan.periods[periods.value];
      flows.selectedIndex = 0;
      showPeriod(row.contingency_corridor ? row.contingency_corridor - 1 : states.find((state) => state.label === label)?.number);
    }
    view.locate(row.corridor);
    section.scrollIntoView({ block: "center" });
  }

  periods.append(...plan.periods.map((period, at) => element("option", { value: at }, period.label)));
  periods.parentElement.hidden = !plan.periods[0].label;
  outages.parentElement.hidden = plan.periods.every((period) => period.states.length === 1);
  flows.parentElement.hidden = name === "before";
  periods.onchange = () => showPeriod();
  outages.onchange = flows.onchange = showState;
  section.querySelector(".whole").onclick = view.whole;
  section.querySelector(".legend").append(
    ...BANDS.map((band) => legendEntry(band.colour, band.label)),
    ...(name === "after" && study.hasPlan ? [legendEntry(`${NEW_COLOUR}60`, "built by the plan")] : []),
    ...["yellow square: generation", "red bus: shed load", "✕ outage"].map((text) => element("span", {}, text)),
    element("span", { className: "on-screen" }, "Drag to move, Ctrl and the wheel to zoom, hover for figures"),
  );
  printAsPicture(view.shown, section.querySelector(".printed"));
  periods.value = plan.opens[0];
  // A feasible plan in AC is best seen by its own flows.
  if (name === "after" && study.isFeasible && network.corridors.unit !== "MW") flows.selectedIndex = 1;
  showPeriod(plan.periods[plan.opens[0]].states[plan.opens[1]].number);
  return { view, locate };
}

/** A canvas does not fit itself to the paper, and a picture of it does. */
async function printAsPicture(shown, image) {
  const plot = await shown;
  addEventListener("beforeprint", () => { image.src = plot.export("png").canvas.toDataURL(); });
}

function legendEntry(colour, label) {
  const swatch = element("i");
  swatch.style.background = colour;
  return element("span", {}, swatch, label);
}
