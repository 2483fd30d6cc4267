"use strict";

const ROWS_AT_ONCE = 200;
const TABLES = {
  shedding: ["Unserved load", "By state and bus, worst first. Output that must run and is cut back counts too. Where several buses could shed, this is one choice."],
  reasons: ["Why each circuit", "The worst state, and what it sheds, with one circuit fewer from that stage on. A replaced circuit then comes back, and a project goes whole."],
  energy: ["Energy and carbon", "In a year, with nothing out. Without the plan, nothing at all is built."],
  charge: ["Storage", "Each store through the cycle in which it discharges most. Its output is negative while it charges, and what it holds is that at the end of the hour."],
  alternatives: ["Alternatives", "Verified plans that differ, cheapest first. Shared circuits are in all of them."],
  flows: ["Flows", "Intact, and at their worst after an outage. Over many hours, each corridor's peak."],
  shunts: ["Compensation", "What each load bus gets. It is switched as each state needs."],
  voltages: ["Voltages", "With nothing out; over many hours, in that of the highest losses. The lowest and highest are over all states."],
  dispatch: ["Dispatch", "With nothing out. Over many hours, the mean. A price is that of one more MWh at the bus."],
};
const PARTIAL = " Where only the likeliest states were tried, the shedding may be higher and the saving is an estimate.";
const HEADINGS = { from_bus: "from", to_bus: "to", state: "worst state", worst_outage_corridor: "its row" };
const FIRST_SORTED = { flows: ["worst_loading_percent", "loading_percent"] };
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

function heading(table, column) {
  if (table.name === "shedding" && column === "state") return column;
  return HEADINGS[column] ?? column.replace(/_mw$/, ", MW").replace(/_mwh$/, ", MWh").replace(/^co2_t$/, "CO₂, t").replace(/_mvar$/, ", MVAr").replace(/_pu$/, ", p.u.").replace(/_percent$/, ", %").replaceAll("_", " ");
}

function cellText(column, value) {
  if (typeof value !== "number") return value ?? "";
  if (/_percent$/.test(column)) return value.toFixed(1);
  if (/_pu$/.test(column)) return value.toFixed(3);
  if (/_(mw|mwh|mvar|t)$/.test(column)) return amount(value);
  return /cost|saving|price/.test(column) ? amount(value, 3) : String(Math.round(value * 10) / 10);
}

/** Blank cells go last either way. */
function byColumn(at, sign) {
  return ({ [at]: one }, { [at]: other }) => {
    if (one === null || other === null) return (one === null) - (other === null);
    return sign * (typeof one === "number" ? one - other : collator.compare(one, other));
  };
}

function tableSection(table, locate) {
  const [title, note] = TABLES[table.name];
  const section = element("section", { id: table.name }, element("h2", {}, title));
  if (table.rows.length === 0) {
    section.append(element("p", { className: "note" }, "Nothing to list."));
    return section;
  }
  const isDull = (column, cell) => cell === null || cell === "" || (column === "states_tried" && cell === "all");
  const shown = table.columns
    .map((column, at) => ({ column, at, isNumber: table.rows.some((row) => typeof row[at] === "number") }))
    .filter(({ column, at }) => !table.rows.every((row) => isDull(column, row[at])));
  const isPartial = shown.some(({ column }) => column === "states_tried");
  const corridorAt = table.columns.indexOf("corridor");
  const filter = element("input", { type: "search", placeholder: "Filter rows", ariaLabel: `Filter ${title}` });
  const more = element("button", { type: "button" }, "Show more");
  const count = element("span", { className: "note" });
  const body = element("tbody");
  let limit = ROWS_AT_ONCE;

  function fill() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const rows = table.rows.filter((row) => words.every((word) => row.join(" ").toLowerCase().includes(word)));
    body.replaceChildren(...rows.slice(0, limit).map(tableRow));
    more.hidden = rows.length <= limit;
    const rest = table.rowCount > table.rows.length ? `; the others are in ${table.name}.csv` : "";
    count.textContent = `${amount(Math.min(limit, rows.length), 0)} of ${amount(table.rowCount, 0)} rows${rest}`;
  }

  function tableRow(row) {
    const cells = shown.map(({ column, at, isNumber }) =>
      element("td", { className: isNumber ? "number" : "" }, cellText(column, row[at])));
    const locates = corridorAt < 0 ? {} : { className: "locates", onclick: () => locate(row[corridorAt]) };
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
    const turned = () => ({ ascending: -1, descending: 1 })[header.getAttribute("aria-sort")] ?? (isNumber ? -1 : 1);
    header.append(element("button", { onclick: () => sort(header, at, turned()) }, heading(table, column)));
    return header;
  });
  filter.oninput = fill;
  more.onclick = () => { limit *= 3; fill(); };
  fill();
  for (const column of FIRST_SORTED[table.name] ?? []) {
    const place = shown.findIndex((each) => each.column === column);
    if (place >= 0) sort(headers[place], shown[place].at, -1);
  }
  section.append(
    element("p", { className: "note" }, note + (isPartial ? PARTIAL : "") + (corridorAt < 0 ? "" : " Click a row to find its corridor.")),
    element("div", { className: "controls" }, filter, count, more),
    element("div", { className: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, ...headers)), body)),
  );
  return section;
}
