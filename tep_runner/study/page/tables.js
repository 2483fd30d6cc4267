"use strict";

const ROWS_AT_ONCE = 200;
const ROWS_PRINTED = 25; // of a table that is LONG
const OVERLOADS = "By a plain power flow, before any operator acts. Each row is at its worst scenario and hour.";
const ISLANDS = "The islands whose generation falls short of their load.";
const TABLES = {
  outlook: ["Stage by stage", "How many corridors are overloaded before any operator acts, and the most that must be shed afterwards."],
  need: ["Overloads if nothing is built", OVERLOADS],
  reasons: ["What is built, and why", "With one circuit fewer from that stage on: the worst state and what it sheds, and when the network first fails. A replaced circuit then comes back, and a project goes whole."],
  benefits: ["What each part saves", "The plan against the same plan without that whole row or project. Money is discounted over all years; energy and carbon are for a year of the last stage. What is needed for security is priced with intact limits only. What is needed for load has no saving, unless mode.value_of_lost_load gives that load a price."],
  energy: ["Energy and carbon", "In a year, with nothing out. Without the plan, nothing at all is built."],
  charge: ["Storage", "Each store through the cycle in which it discharges most. Its output is negative while it charges, and what it holds is that at the end of the hour."],
  violations: ["Overloads with the plan", OVERLOADS],
  islanded_before: ["Islanded load if nothing is built", ISLANDS],
  islanded: ["Islanded load", ISLANDS],
  shedding: ["Load that must be shed", "By state and bus, worst first. Output that must run and is cut back counts too. Where several buses could shed, this is one choice."],
  assumptions: ["", ""],
  skipped: ["Outages that were not checked", "No single outage of these corridors was tried."],
  alternatives: ["Alternatives", "Verified plans that differ, cheapest first. Shared circuits are in all of them."],
  flows: ["Flows", "Once operators have acted: intact, and at their worst after an outage. Over many hours, each corridor's peak."],
  shunts: ["Compensation", "What each load bus gets. It is switched as each state needs."],
  voltages: ["Voltages", "With nothing out; over many hours, in that of the highest losses. The lowest and highest are over all states."],
  dispatch: ["Dispatch", "With nothing out. Over many hours, the mean. A price is that of one more MWh at the bus."],
  cases: ["The cases", "Each run is a case, and gives its plan its name. These are the settings in which they differ."],
  matrix: ["Regret of each plan in each case", "What a plan, in the rows, costs above the cheapest one that holds in a case, in the columns. The plan none builds nothing."],
  regret: ["The plans, best first", "By the cases in which they fail, and then by their worst regret in the others."],
  common: ["What the plans share, and where they differ", "What each plan adds. The column all has what every plan has built by then."],
  compare: ["Each plan in each case", "The cost is that case's objective. A plan that fails has no operating cost."],
};
const LONG = ["need", "violations", "islanded_before", "islanded", "shedding", "skipped", "charge", "flows", "voltages", "dispatch"];
const PARTIAL = " Where only the likeliest states were tried, the shedding may be higher and the saving is an estimate.";
const HEADINGS = {
  from_bus: "from", to_bus: "to", state: "worst state", worst_outage_corridor: "its row", contingency_corridor: "its row",
  need_stage: "first needed in stage", need_year: "first needed in", need_state: "then driven by", benefit_cost_ratio: "benefit / cost",
};
// The order of the columns, where that of the file would not read well.
const OVERLOAD_COLUMNS = ["stage", "year", "corridor", "from_bus", "to_bus", "name", "contingency", "contingency_corridor"];
const FIRST_COLUMNS = { need: OVERLOAD_COLUMNS, violations: OVERLOAD_COLUMNS, benefits: ["stage", "year", "corridor", "from_bus", "to_bus", "name", "action"] };
const FIRST_SORTED = { flows: ["worst_loading_percent", "loading_percent"] };
const byId = (id) => document.getElementById(id);
const collator = new Intl.Collator("en", { numeric: true });

/** Children that are strings become text nodes, so users' names are never read as markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function amount(value, decimals = 1) {
  if (value !== 0 && Math.abs(value) < 10 ** -decimals) return value.toPrecision(2);
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function showHeader({ title, verdict, isFeasible, remarks, version }) {
  document.title = byId("title").textContent = title;
  Object.assign(byId("verdict"), { textContent: verdict, className: isFeasible ? "feasible" : "" });
  byId("remarks").append(...remarks.map((remark) => element("li", {}, remark)));
  byId("footer").textContent = `tep-runner ${version}`;
}

function heading(table, at) {
  const column = table.columns[at];
  const isPlan = table.name === "common" && !["from_bus", "to_bus"].includes(column);
  if (isPlan || (table.name === "shedding" && column === "state")) return column;
  return HEADINGS[column] ?? table.headings[at];
}

function cellText(table, column, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value !== "number") return value ?? (column === "contingency" ? "none: intact" : "");
  if (table.name === "common") return value ? String(value) : "";
  if (/_percent$/.test(column)) return value.toFixed(1);
  if (/_pu$/.test(column)) return value.toFixed(3);
  if (/_ratio$/.test(column)) return amount(value, 2);
  if (/_(mwh|t)$/.test(column)) return amount(value, Math.abs(value) < 1000 && value ? 1 : 0);
  if (/_(mw|mvar)$/.test(column)) return amount(value);
  return /cost|saving|price|regret/.test(column) ? amount(value, 3) : String(Math.round(value * 10) / 10);
}

function cellClass(table, column, value) {
  if (table.name === "matrix" && column === "regret") return value === 0 ? "best" : typeof value === "string" ? "bad" : "";
  return /loading_percent$/.test(column) && value > 100.05 ? "bad" : "";
}

/** Blank cells go last either way. */
function byColumn(at, sign) {
  return ({ [at]: one }, { [at]: other }) => {
    if (one === null || other === null) return (one === null) - (other === null);
    if (typeof one !== typeof other) return (typeof one === "string") - (typeof other === "string");
    return sign * (typeof one !== "string" ? one - other : collator.compare(one, other));
  };
}

/** The rows come worst first. */
function worstOfEachCorridor({ columns, rows }) {
  const corridorAt = columns.indexOf("corridor");
  return new Set(new Map(rows.toReversed().map((row) => [`${row[0]} ${row[corridorAt]}`, row])).values());
}

function tableSection(table, locate) {
  const [title, note] = TABLES[table.name];
  const section = element("section", { id: table.name, className: LONG.includes(table.name) ? "long" : "" });
  if (title) section.append(element("h3", {}, title));
  if (table.rows.length === 0) {
    section.append(element("p", { className: "note" }, table.isUnfinished ? "Not known: the study ended before it had run all states." : "Nothing to list."));
    return section;
  }
  const isDull = (column, cell) => cell === null || cell === "" || (column === "states_tried" && cell === "all");
  const rank = (column) => (FIRST_COLUMNS[table.name] ?? []).indexOf(column) >>> 0;
  const shown = table.columns
    .map((column, at) => ({ column, at, isNumber: table.rows.some((row) => typeof row[at] === "number") }))
    .filter(({ column, at }) => !table.rows.every((row) => isDull(column, row[at])))
    .filter(({ column }) => !(table.name === "benefits" && column === "project"))
    .sort((one, other) => rank(one.column) - rank(other.column));
  const isPartial = shown.some(({ column }) => column === "states_tried");
  const corridorAt = locate ? table.columns.indexOf("corridor") : -1;
  const filter = element("input", { type: "search", placeholder: "Filter rows", ariaLabel: `Filter ${title}` });
  const more = element("button", { type: "button" }, "Show more");
  const count = element("span", { className: "note on-screen" });
  const printed = element("span", { className: "note printed" });
  const onlyWorst = element("input", { type: "checkbox", checked: true, onchange: fill });
  const worstRows = ["need", "violations"].includes(table.name) && table.rows.length > 10 ? worstOfEachCorridor(table) : null;
  const isShort = table.rowCount <= 10 || table.name === "assumptions";
  const body = element("tbody");
  let limit = ROWS_AT_ONCE;

  function fill() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const listed = worstRows && onlyWorst.checked ? table.rows.filter((row) => worstRows.has(row)) : table.rows;
    const rows = listed.filter((row) => words.every((word) => row.join(" ").toLowerCase().includes(word)));
    body.replaceChildren(...rows.slice(0, limit).map(tableRow));
    more.hidden = rows.length <= limit;
    const rest = table.rowCount > table.rows.length ? "; the workbook has them all" : "";
    count.textContent = `${amount(Math.min(limit, rows.length), 0)} of ${amount(table.rowCount, 0)} rows${rest}`;
    const onPaper = Math.min(rows.length, LONG.includes(table.name) ? ROWS_PRINTED : ROWS_AT_ONCE);
    const which = listed === table.rows ? "" : ", with only the worst contingency of each corridor and stage";
    printed.textContent = onPaper < table.rowCount ? `${onPaper} of ${amount(table.rowCount, 0)} rows${which}. The workbook has them all.` : "";
  }

  function tableRow(row) {
    const cells = shown.map(({ column, at, isNumber }) =>
      element("td", { className: `${isNumber ? "number" : ["case", "action"].includes(column) && row[at]?.length < 24 ? "unbroken" : ""} ${cellClass(table, column, row[at])}` }, cellText(table, column, row[at])));
    const named = () => Object.fromEntries(table.columns.map((column, at) => [column, row[at]]));
    const locates = corridorAt < 0 ? {} : { className: "locates", onclick: () => locate(named()) };
    return element("tr", locates, ...cells);
  }

  function sort(header, at, sign) {
    headers.forEach((each) => each.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    table.rows.sort(byColumn(at, sign));
    fill();
  }

  const headers = shown.map(({ column, at, isNumber }) => {
    const header = element("th", { className: isNumber ? "number" : "", scope: "col" });
    header.dataset.label = heading(table, at);
    const turned = () => ({ ascending: -1, descending: 1 })[header.getAttribute("aria-sort")] ?? (isNumber ? -1 : 1);
    header.append(element("button", { onclick: () => sort(header, at, turned()) }, heading(table, at)));
    return header;
  });
  filter.oninput = fill;
  more.onclick = () => { limit *= 3; fill(); };
  fill();
  for (const column of FIRST_SORTED[table.name] ?? []) {
    const place = shown.findIndex((each) => each.column === column);
    if (place >= 0) sort(headers[place], shown[place].at, -1);
  }
  const choice = worstRows ? [element("label", {}, onlyWorst, " Only each corridor's worst contingency")] : [];
  section.append(
    element("p", { className: "note" }, note + (isPartial ? PARTIAL : ""), element("span", { className: "on-screen" }, corridorAt < 0 ? "" : " Click a row to find it on the map.")),
    element("div", { className: "controls" }, ...(isShort ? [] : [filter, ...choice, count, more]), printed),
    element("div", { className: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, ...headers)), body)),
  );
  return section;
}
