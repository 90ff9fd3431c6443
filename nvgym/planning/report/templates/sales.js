"use strict";
// Names reach the page only through textContent, so that they stay text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const PAGE = 25;
const DEMAND = "#aaa";
const whole = (value) => (value === null ? "-" : value.toLocaleString("en"));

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
  const [left, right, top, bottom] = [50, svg.viewBox.baseVal.width - 8, 10, 225];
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
  return { x, y, top, bottom };
}

function showRange(start, shown, found) {
  byId("range").textContent = shown
    ? `${whole(start + 1)} to ${whole(start + shown)} of ${whole(found)}`
    : "No item matches.";
  byId("previous").disabled = start === 0;
  byId("next").disabled = start + PAGE >= found;
}
