const state = { agent: data.best, item: null, page: 0, found: data.costliest };
const colour = (agent) =>
  agent === data.agents.length ? "#000" : data.colours[agent % data.colours.length];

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
  showRange(start, shown.length, state.found.length);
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
