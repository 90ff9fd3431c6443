const { lines } = data;
const [SALES, FORECAST, ORDER, OUT] = ["#666", "#0072B2", "#009E73", "#fbe3c8"];
const every = lines.item.map((_, item) => item);
const headings = [...byId("items").tHead.rows[0].cells];
const state = { column: "order", way: -1, page: 0, item: null };
const filters = new Map([
  ["all items", () => true],
  ["items to order", (item) => lines.order[item] > 0],
  ["any warning", (item) => lines.warnings[item] !== ""],
  ...Object.keys(data.meanings).map((code) => [code, (item) => codes(item).includes(code)]),
]);
const codes = (item) => lines.warnings[item].split(" ").filter(Boolean);
const real = (value) =>
  value.toLocaleString("en", { minimumFractionDigits: 1, maximumFractionDigits: 1 });

function found() {
  const wanted = byId("search").value.trim().toLowerCase();
  const passes = filters.get(byId("filter").value);
  const values = lines[state.column];
  const compare =
    typeof values[0] === "string"
      ? new Intl.Collator("en", { numeric: true }).compare
      : (a, b) => a - b;
  return every
    .filter((item) => passes(item) && lines.item[item].toLowerCase().includes(wanted))
    .sort((a, b) => state.way * compare(values[a], values[b]));
}

function drawItem(item) {
  const [until, after, lead] = ["sales_until_arrival", "sales_after_arrival", "lead_time"].map(
    (name) => lines[name]?.[item] ?? null,
  );
  const when = lead ? `in ${lead} period${lead > 1 ? "s" : ""}` : "at once";
  const units = lines.order[item];
  byId("subject").textContent = lines.item[item];
  byId("summary").textContent = units ? `Order ${whole(units)}, to arrive ${when}.` : "Order nothing.";
  byId("warned").textContent = codes(item).map((code) => `It ${data.meanings[code]}.`).join(" ");

  // The recent sales, the periods until the order arrives, and the one in which it does.
  const sales = data.sales[item];
  const blank = (count) => Array(count).fill(null);
  const forecast = after === null ? blank(lead + 1) : [...Array(lead).fill(until / lead), after];
  const arrival = sales.length + lead;
  const svg = byId("sales");
  svg.replaceChildren();
  const behind = add(svg, "g");
  const { x, y, top, bottom } = plot(
    svg,
    [
      { values: [...sales.map((each) => (each < 0 ? null : each)), ...blank(lead + 2)], stroke: SALES },
      { values: [...blank(sales.length), ...forecast, null], stroke: FORECAST },
      { values: [...blank(arrival), units, null], stroke: ORDER },
    ],
    (point) => data.periods[point]?.slice(0, 20) ?? "next",
  );
  const step = x(1) - x(0);
  sales.forEach((each, point) => {
    const box = { x: x(point - 0.5), width: step, y: top, height: bottom - top };
    if (each === data.outOfStock) add(behind, "rect", { class: "out", ...box, fill: OUT });
  });
  const width = Math.min(0.7 * step, 16);
  const bar = { x: x(arrival) - width / 2, width, y: y(units), height: y(0) - y(units) };
  add(behind, "rect", { class: "order", ...bar, fill: ORDER });
  forecast.forEach((each, ahead) => {
    const dot = { cx: x(sales.length + ahead), cy: y(each), r: 3.5 };
    if (each !== null) add(svg, "circle", { ...dot, fill: FORECAST, stroke: "#fff" });
  });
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
    add(add(row, "td"), "button", {}, lines.item[item]).onclick = () => {
      update({ item });
      byId("subject").scrollIntoView({ block: "nearest" });
    };
    for (const { dataset } of headings.slice(1)) {
      const format = data.estimates.includes(dataset.column) ? real : whole;
      add(row, "td", {}, format(lines[dataset.column][item]));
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
  add(byId("filter"), "option", { value: name }, `${name} (${whole(every.filter(passes).length)})`);
}
const legend = { sales: SALES, "expected sales": FORECAST, order: ORDER, "out of stock": OUT };
for (const [name, colour] of Object.entries(legend)) {
  const entry = add(byId("legend"), "span");
  add(entry, "span", { class: "swatch" }).style.background = colour;
  entry.append(name);
}
for (const heading of headings) {
  const { column } = heading.dataset;
  const first = column === "item" ? 1 : -1;
  heading.onclick = () =>
    update({ column, way: column === state.column ? -state.way : first, page: 0 });
}
byId("search").oninput = byId("filter").onchange = () => update({ page: 0, item: null });
byId("previous").onclick = () => update({ page: state.page - 1 });
byId("next").onclick = () => update({ page: state.page + 1 });
update({});
byId("sales").parentNode.scrollLeft = 1e6; // On a narrow screen, start at the order.
