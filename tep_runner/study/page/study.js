const study = JSON.parse(document.getElementById("data").textContent);
const { network } = study;
const maps = {};
// Each part's title, and what it holds.
const PARTS = {
  need: ["The need", "outlook", "before", "need", "islanded_before"],
  plan: ["The plan", "reasons", "shunts", "after", "alternatives"],
  benefits: ["Its benefits", "benefits", "energy", "charge"],
  remains: ["What remains", "violations", "islanded", "shedding"],
  assumptions: ["The assumptions", "assumptions", "skipped"],
  appendix: ["Appendix", "flows", "voltages", "dispatch"],
};
// Without a plan, all that there is to tell is the need.
const WITHOUT_PLAN = {
  need: ["The need", "outlook", "after", "need", "islanded", "shedding", "energy", "charge"],
  assumptions: PARTS.assumptions,
  appendix: PARTS.appendix,
};
const MAPS = { before: "The network without the plan", after: study.hasPlan ? "The network with the plan" : "The network" };

function addItem(part, name) {
  const table = study.tables.find((each) => each.name === name);
  if (name in MAPS && network[name]) {
    maps[name] = addMap(part, name, MAPS[name], network);
  } else if (table) {
    const locate = (row) => (name === "need" && maps.before ? maps.before : maps.after).locate(row);
    const section = part.appendChild(tableSection(table, locate));
    if (name === "charge" && table.rows.length > 0) chargeView(section.insertBefore(element("div", { className: "chart" }), section.querySelector(".controls")), table);
  }
}

showHeader(study);
byId("figures").append(...study.figures.map(([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value))));
byId("basis").firstChild.textContent = study.basis;
byId("footer").append(", drawn with Bokeh");
Object.entries(study.hasPlan ? PARTS : WITHOUT_PLAN).forEach(([id, [title, ...items]], at) => {
  const heading = id === "appendix" ? title : `${at + 1}. ${title}`;
  const part = byId("parts").appendChild(element("section", { id: `part-${id}` }, element("h2", {}, heading)));
  byId("contents").append(element("a", { href: `#part-${id}` }, heading));
  if (study.leads[id]) part.append(element("p", { className: "lead" }, study.leads[id]));
  items.forEach((name) => addItem(part, name));
});
