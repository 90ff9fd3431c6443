"use strict";
// Names reach the page only through textContent, so that they stay text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PAGE = 25;
const DEMAND = "#aaa";
const state = { agent: data.best, item: null, page: 0, found: data.costliest };
const colour = (agent) =>
  agent === data.agents.length ? "#000" : data.colours[agent % data.colours.length];

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high) {
  const rough = (high - low || 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.floor(low / step);
  const last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
}

function plot(svg, lines, label) {
  const [left, right, top, bottom] = [50, 512, 10, 225];
  const values = lines.flatMap((line) => line.values);
  const marks = ticks(Math.min(0, ...values), Math.max(0, ...values));
  const count = lines[0].values.length;
  const x = (point) => left + ((right - left) * point) / Math.max(count - 1, 1);
  const y = (value) => bottom - ((bottom - top) * (value - marks[0])) / (marks.at(-1) - marks[0]);
  for (const mark of marks) {
    add(svg, "line", { x1: left, x2: right, y1: y(mark), y2: y(mark), stroke: "#e8e8e8" });
    const text = mark.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
    add(svg, "text", { x: left - 6, y: y(mark) + 4, "text-anchor": "end" }, text);
  }
  const places = { start: 0, middle: (count - 1) >> 1, end: count - 1 };
  for (const [anchor, point] of Object.entries(places).slice(0, count > 4 ? 3 : 1)) {
    add(svg, "text", { x: x(point), y: bottom + 18, "text-anchor": anchor }, label(point));
  }
  for (const { values, stroke, dashed } of lines) {
    // A gap in the sales breaks the line, and "h0" leaves a dot where a point stands alone.
    const steps = values.map((value, point) => {
      if (value === null) return "";
      const place = `${x(point).toFixed(1)} ${y(value).toFixed(1)}`;
      return (values[point - 1] ?? null) === null ? `M${place}h0` : `L${place}`;
    });
    const style = { fill: "none", stroke, "stroke-width": 1.6, "stroke-linecap": "round" };
    add(svg, "path", { d: steps.join(""), ...style, "stroke-dasharray": dashed ? "4 5" : "none" });
  }
}

function drawPlots() {
  const all = state.item === null;
  const series = all ? data.total : data.plots[state.item];
  const stride = all ? data.totalStride : data.stride;
  byId("subject").textContent = all ? "All items" : data.items[state.item];
  byId("all").hidden = all;
  byId("levels").replaceChildren();
  byId("costs").replaceChildren();
  const averaged = stride > 1 ? `Demand and level are means of ${stride} periods.` : "";
  byId("remark").textContent = series ? averaged : "This item has no plot.";
  if (!series) return;
  const label = (point) => data.periods[(series.first + point) * stride].slice(0, 20);
  const hindsight = data.agents.length;
  const line = (values, agent) => ({ values, stroke: colour(agent), dashed: agent === hindsight });
  const levels = [hindsight, state.agent].map((agent) => line(series.levels[agent], agent));
  plot(byId("levels"), [{ values: series.demand, stroke: DEMAND }, ...levels], label);
  plot(byId("costs"), series.costs.map(line), label);
}

function drawItems() {
  const whole = (value) => (value === null ? "-" : value.toLocaleString("en"));
  const real = (value) =>
    value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  const body = byId("items").tBodies[0];
  const start = state.page * PAGE;
  const shown = state.found.slice(start, start + PAGE);
  body.replaceChildren();
  for (const item of shown) {
    const [level, order, cost, regret, fill, stock] = data.figures[state.agent].map((of) => of[item]);
    const row = add(body, "tr", { class: item === state.item ? "chosen" : "" });
    add(add(row, "td"), "button", {}, data.items[item]).onclick = () => {
      update({ item });
      byId("subject").scrollIntoView({ block: "nearest" });
    };
    const counts = byId("items").dataset.stock === "1" ? [level, order] : [level];
    const cells = [real(cost), real(regret), `${(100 * fill).toFixed(1)}%`, real(stock)];
    for (const cell of [...counts.map(whole), ...cells]) add(row, "td", {}, cell);
  }
  byId("range").textContent = shown.length
    ? `${whole(start + 1)} to ${whole(start + shown.length)} of ${whole(state.found.length)}`
    : "No item matches.";
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + PAGE >= state.found.length;
}

function update(changes) {
  Object.assign(state, changes);
  drawPlots();
  drawItems();
}

data.agents.forEach((name, agent) => add(byId("agent"), "option", { value: agent }, name));
["demand", ...data.agents, "hindsight"].forEach((name, index) => {
  const entry = add(byId("legend"), "span");
  add(entry, "span", { class: "swatch" }).style.background = index ? colour(index - 1) : DEMAND;
  entry.append(name);
});
byId("agent").value = state.agent;
byId("agent").onchange = (event) => update({ agent: Number(event.target.value) });
byId("all").onclick = () => update({ item: null });
byId("previous").onclick = () => update({ page: state.page - 1 });
byId("next").onclick = () => update({ page: state.page + 1 });
byId("search").oninput = (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  const found = data.costliest.filter((item) => data.items[item].toLowerCase().includes(wanted));
  update({ found, page: 0 });
};
update({});
