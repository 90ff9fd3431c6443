const { lines, sums } = data;
const [SALES, FORECAST, ORDER, OPEN] = ["#666", "#0072B2", "#009E73", "#a9d8ca"];
const [OUT, PLANNED] = ["#fbe3c8", "#ece1f5"];
const headings = [...byId("items").tHead.rows[0].cells];
const state = { column: null, way: -1, page: 0, item: null }; // With no column, the urgent lead.
const codes = (item) => lines.warnings[item].split(" ").filter(Boolean);
const filters = new Map([
  ["all items", () => true],
  ["items to order", (item) => lines.order[item] > 0],
  ["any warning", (item) => lines.warnings[item] !== ""],
  ...Object.keys(data.meanings).map((code) => [code, (item) => codes(item).includes(code)]),
]);
const cents = { minimumFractionDigits: 2, maximumFractionDigits: 2 };
const money = (value) => (value ? data.currency + value.toLocaleString("en", cents) : "");
const formats = { value: money, warnings: (text) => text.replaceAll(" ", "\n") };
const blank = (count) => Array(count).fill(null);

function found() {
  const wanted = byId("search").value.trim().toLowerCase();
  const passes = filters.get(byId("filter").value);
  const texts = [lines.item, lines.description, lines.supplier].filter(Boolean);
  const items = data.urgent.filter(
    (item) => passes(item) && texts.some((each) => each[item].toLowerCase().includes(wanted)),
  );
  if (state.column === null) return items;
  const values = lines[state.column];
  if (typeof values[0] !== "string") return items.sort((a, b) => state.way * (values[a] - values[b]));
  const { compare } = new Intl.Collator("en", { numeric: true });
  return items.sort((a, b) => !values[a] - !values[b] || state.way * compare(values[a], values[b]));
}

// Draws the lines, and returns a function that puts a bar behind them, over the full height if
// it is given no values.
function chart(id, series, label) {
  const svg = byId(id);
  svg.replaceChildren();
  const behind = add(svg, "g");
  const { x, y, top, bottom } = plot(svg, series, label);
  return (point, kind, fill, low, high) => {
    const step = x(1) - x(0);
    const width = high === undefined ? step : Math.min(0.7 * step, 22);
    const [from, to] = high === undefined ? [top, bottom] : [y(high), y(low)];
    add(behind, "rect", { class: kind, fill, x: x(point) - width / 2, width, y: from, height: to - from });
  };
}

function drawStock(item, { stock, arrivals, lead }) {
  // The first point is the stock now, and the last leaves room for a bar.
  const room = { values: [null, ...arrivals, null], stroke: "none" };
  const line = { values: [lines.stock[item], ...stock, null], stroke: FORECAST };
  const label = (point) => (point ? data.coming[Math.min(point, stock.length) - 1] : "now");
  const bar = chart("stock", [room, line], label);
  const short = lines.runs_out?.[item] ? stock.map((each, at) => each <= 0 && at < lead) : [];
  short.forEach((is, period) => is && bar(period + 1, "out", OUT));
  arrivals.forEach((units, period) => {
    const ordered = period === lead ? lines.order[item] : 0;
    if (units > ordered) bar(period + 1, "open", OPEN, ordered, units);
    if (ordered) bar(period + 1, "order", ORDER, 0, ordered);
  });
}

function drawSales({ sales, demand, planned }) {
  const known = sales.map((each) => (each < 0 ? null : each));
  const past = { values: [...known, ...blank(demand.length + 1)], stroke: SALES };
  const coming = { values: [...blank(sales.length), ...demand, null], stroke: FORECAST };
  const labels = [...data.past, ...data.coming.slice(0, demand.length)];
  const bar = chart("sales", [past, coming], (point) => (labels[point] ?? labels.at(-1)).slice(0, 20));
  sales.forEach((each, point) => each === data.outOfStock && bar(point, "out", OUT));
  for (const period of planned) bar(sales.length + period, "planned", PLANNED);
}

// Why an order is not simply what is needed.
function reasonForDifference(item, needed, ordered) {
  if (codes(item).includes("discontinued")) return "Discontinued";
  if (needed <= 0 && ordered === 0) return "Not needed yet";
  const reasons = [];
  if (sums.pack_size[item] > 1) reasons.push(`packs of ${whole(sums.pack_size[item])}`);
  if (sums.min_order[item] > 1) reasons.push(`a minimum of ${whole(sums.min_order[item])}`);
  const rounding = Math.max(sums.pack_size[item], sums.min_order[item]);
  if (Math.abs(ordered - needed) >= rounding) reasons.push(data.otherReasons);
  return reasons.length ? `For ${reasons.join(" and ")}` : "Rounding";
}

function drawSum(item) {
  const body = byId("sum").tBodies[0];
  body.replaceChildren();
  if (item >= sums.level.length) return; // It was not planned.
  const addRow = (label, units, kind = "") => {
    const row = add(body, "tr", { class: kind });
    const isTerm = kind === "" && body.rows.length > 1;
    const sign = units < 0 || Object.is(units, -0) ? "−" : isTerm ? "+" : "";
    add(row, "td", {}, label);
    add(row, "td", {}, `${sign} ${whole(Math.abs(units))}`.trim());
  };
  const tenths = (units) => Math.round(10 * units) / 10 + 0; // Adding 0 turns -0 into 0.

  const terms = [];
  if (sums.safety_stock[item] !== null) {
    terms.push(["Expected sales until it arrives", sums.sales_until_arrival[item]]);
    terms.push(["Expected sales from then until the next order arrives", sums.sales_after_arrival[item]]);
    terms.push(["Safety stock", sums.safety_stock[item]]);
  } else if (sums.level[item] !== null) {
    terms.push([`The level that ${data.agent} orders up to`, sums.level[item]]);
  } else {
    return;
  }
  terms.push(["Stock", -lines.stock[item]]);
  terms.push(["On its way", -(lines.in_transit?.[item] ?? 0)]);
  for (const [label, units] of terms) addRow(label, units);

  const needed = tenths(terms.reduce((total, [, units]) => total + units, 0));
  const topUp = sums.top_up[item];
  const ordered = lines.order[item] - topUp;
  if (ordered !== needed || topUp) addRow("Needed", needed, "total");
  if (ordered !== needed) addRow(reasonForDifference(item, needed, ordered), tenths(ordered - needed));
  if (topUp) addRow("Top-up to the supplier's minimum", topUp);
  addRow("Order", lines.order[item], "total");
}

function drawItem(item) {
  const [units, plotted] = [lines.order[item], data.plots[item]];
  const cost = lines.value?.[item] ? ` for ${money(lines.value[item])}` : "";
  const when = (date) => (date.includes("-") ? `on ${date}` : `in period ${date}`);
  const runsOut = lines.runs_out?.[item] ? ` Stock runs out ${when(lines.runs_out[item])}.` : "";
  byId("subject").textContent = [lines.item[item], lines.description?.[item]].filter(Boolean).join(": ");
  byId("summary").textContent =
    (units ? `Order ${whole(units)}${cost}, to arrive ${when(lines.arrives[item])}.` : "Order nothing.") + runsOut;
  const others = codes(item).filter((code) => code !== "runs-out");
  byId("warned").textContent = others.map((code) => `It ${data.meanings[code]}.`).join(" ");
  drawSum(item);
  byId("plots").style.display = plotted ? "" : "none";
  if (plotted) {
    drawStock(item, plotted);
    drawSales(plotted);
  }
}

function choose(item) {
  update({ item });
  byId("subject").scrollIntoView({ block: "nearest" });
}

function update(changes) {
  Object.assign(state, changes);
  const items = found();
  const start = state.page * PAGE;
  const shown = items.slice(start, start + PAGE);
  state.item ??= shown[0] ?? 0;
  const body = byId("items").tBodies[0];
  body.replaceChildren();
  for (const item of shown) {
    const row = add(body, "tr", { class: item === state.item ? "chosen" : "" });
    add(add(row, "td"), "button", {}, lines.item[item]).onclick = () => choose(item);
    for (const { dataset, className } of headings.slice(1)) {
      const text = (formats[dataset.column] ?? whole)(lines[dataset.column][item]);
      add(row, "td", { class: className, "data-column": dataset.column }, text);
    }
  }
  for (const heading of headings) {
    const way = state.way > 0 ? "ascending" : "descending";
    heading.setAttribute("aria-sort", heading.dataset.column === state.column ? way : "none");
  }
  showRange(start, shown.length, items.length);
  drawItem(state.item);
}

for (const [name, passes] of filters) {
  const count = data.urgent.filter(passes).length;
  if (count) add(byId("filter"), "option", { value: name }, `${name} (${whole(count)})`);
}
const legends = {
  "stock-legend": { "projected stock": FORECAST, "this order": ORDER, "open orders": OPEN, short: OUT },
  "sales-legend": { sales: SALES, expected: FORECAST, "out of stock": OUT, planned: PLANNED },
};
for (const [id, legend] of Object.entries(legends)) {
  for (const [name, colour] of Object.entries(legend)) {
    const entry = add(byId(id), "span", { style: "margin-right: .8rem; white-space: nowrap" });
    add(entry, "span", { class: "swatch" }).style.background = colour;
    entry.append(name);
    byId(id).append(" ");
  }
}
for (const heading of headings) {
  const { column } = heading.dataset;
  const first = typeof lines[column][0] === "string" ? 1 : -1;
  heading.onclick = () =>
    update({ column, way: column === state.column ? -state.way : first, page: 0 });
}
for (const button of document.querySelectorAll("[data-item]")) {
  button.onclick = () => choose(Number(button.dataset.item));
}
byId("search").oninput = byId("filter").onchange = () => update({ page: 0, item: null });
byId("previous").onclick = () => update({ page: state.page - 1 });
byId("next").onclick = () => update({ page: state.page + 1 });
update({});
