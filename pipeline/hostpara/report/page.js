// The report's explorer. Text from the store goes in through textContent or literal(), never as HTML.
"use strict";

const TYPES = {
  int8: Int8Array, int16: Int16Array, int32: Int32Array, float32: Float32Array, float64: Float64Array,
};
const byId = (id) => document.getElementById(id);
const { axes, variables, first } = JSON.parse(byId("data").textContent);
const place = new Map(axes.map((axis) => [axis.name, 0]));
// A column of numbers can stand in the plane like an axis. It names the axis that it is `of`.
const scales = axes.flatMap((axis) => [axis, ...axis.columns.filter((column) => column.of)]);
const axisNamed = (name) => scales.find((axis) => axis.name === name);
const dimOf = (axis) => axis?.of ?? axis?.name;
const chosen = () => variables.find((variable) => variable.name === byId("variable").value);
const plane = () => [axisNamed(byId("x").value), axisNamed(byId("y").value)];

// The pixels that a row needs for its label, and that the rest of a picture takes.
const ROW_HEIGHT = 18, FRAME_HEIGHT = 110, USUAL_HEIGHT = 512;
// More dots than this are drawn small.
const MOST_LARGE_DOTS = 200;

// Plotly reads a few tags in its labels.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

async function unpack(variable) {
  const packed = Uint8Array.from(atob(variable.bytes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  variable.values = new TYPES[variable.type](await new Response(stream).arrayBuffer());
}

function valueAt(variable, point) {
  const index = variable.dims.reduce((sum, dim, i) => sum * variable.shape[i] + point.get(dim), 0);
  return variable.values[index];
}

function inWords(variable, value) {
  if (variable.isClass) return keyEntry(variable, value).name;
  if (Number.isNaN(value)) return "no value";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  if (variable.type.startsWith("int")) {
    return value < 0 && variable.key ? keyEntry(variable, value).name : String(value);
  }
  return String(Number(value.toPrecision(6)));
}

// The highest code stands for every value that has no entry.
function keyEntry(variable, value) {
  const highest = () => variable.key.reduce((a, b) => (b.code > a.code ? b : a));
  return variable.key.find(({ code }) => code === value) ?? highest();
}

function readOut(point) {
  byId("place").textContent = axes
    .map((axis) => `${axis.name} = ${axis.labels[point.get(axis.name)]}`)
    .join(", ");
  const row = (name, text, title, className = "") =>
    element("tr", { title, className }, element("th", {}, name), element("td", {}, text));
  const columns = axes.flatMap((axis) =>
    axis.columns.map(({ name, labels, title }) => row(name, labels[point.get(axis.name)], title, "note")),
  );
  const rows = variables.map((v) =>
    row(v.name, inWords(v, valueAt(v, point)), v.meaning, v === chosen() ? "chosen" : ""),
  );
  byId("readout").replaceChildren(...columns, ...rows);
}

// What a cell is drawn as: the place of its class in the key, or its value on the colour scale.
function shade(variable, value) {
  if (variable.key) return variable.key.indexOf(keyEntry(variable, value));
  if (Number.isNaN(value) || (value === -1 && variable.type.startsWith("int"))) return null;
  const [low, high] = variable.range;
  return Math.min(Math.max(variable.log ? Math.log10(Math.max(value, 0)) : value, low), high);
}

function colouring(variable) {
  if (variable.key) {
    const count = variable.key.length;
    const colorscale = variable.key.flatMap(({ colour }, i) => [
      [i / count, colour],
      [(i + 1) / count, colour],
    ]);
    return { colorscale, zmin: -0.5, zmax: count - 0.5, showscale: false };
  }
  const title = (variable.log ? "log10 of " : "") + titleOf(variable);
  return {
    colorscale: variable.colours,
    zmin: variable.range[0],
    zmax: variable.range[1],
    colorbar: { title: { text: literal(title), side: "right" }, thickness: 16 },
  };
}

function titleOf(variable) {
  return variable.units === "1" ? variable.meaning : `${variable.meaning} (${variable.units})`;
}

function scaleOf(axis) {
  const title = { text: literal(axis.title) };
  const common = { title, automargin: true, showgrid: false, zeroline: false, ticks: "outside" };
  if (axis.scale === "log") return { ...common, type: "log", minorloglabels: "complete" };
  if (axis.scale === "linear") return { ...common, type: "linear" };
  if (axis.scale === "points") return { ...common, type: "linear", ticks: "", showticklabels: false };
  return { ...common, type: "linear", tickvals: axis.positions, ticktext: axis.labels.map(literal) };
}

// The scale of the variable itself: its numbers, or a place for each entry of its key.
function valueScaleOf(variable) {
  const common = { title: { text: literal(titleOf(variable)) }, automargin: true };
  if (!variable.key) return { ...common, type: variable.log ? "log" : "linear" };
  const ticktext = variable.key.map(({ name }) => literal(name));
  const range = [-0.5, ticktext.length - 0.5];
  return { ...common, type: "linear", tickvals: [...ticktext.keys()], ticktext, range, zeroline: false };
}

// Cases and samples are dots, unless a second axis makes a map of them.
const areDots = (x, y) => Boolean(x.of || (!y && ["labels", "points"].includes(x.scale)));
// Labels are read across, so their axis runs down the page.
const rowsOf = (x, y) => [y ?? x].find((axis) => axis.scale === "labels");

function along(variable, x, point) {
  return x.positions.map((_, i) => valueAt(variable, point.set(dimOf(x), i)));
}

function dotsOf(variable, x, y) {
  const values = along(variable, x, new Map(place));
  const shades = values.map((value) => shade(variable, value));
  const isLarge = values.length <= MOST_LARGE_DOTS;
  const marker = { size: isLarge ? 10 : 4, color: variable.line, line: { color: "#4d4d4d", width: isLarge ? 0.5 : 0.2 } };
  if (variable.key) {
    marker.color = shades.map((i) => variable.key[i].colour);
  } else if (y) {
    const { zmin: cmin, zmax: cmax, ...bar } = colouring(variable);
    Object.assign(marker, bar, { cmin, cmax, color: shades.map((value) => value ?? "#bdbdbd") });
  }
  const own = variable.key ? shades : values.map((value, i) => (shades[i] === null || !Number.isFinite(value) ? null : value));
  const [across, up] = rowsOf(x, y) ? [own, x.positions] : [x.positions, y?.positions ?? own];
  return { type: "scatter", mode: "markers", x: across, y: up, marker };
}

function traceOf(variable, x, y) {
  if (areDots(x, y)) return dotsOf(variable, x, y);
  const point = new Map(place);
  if (!y && !variable.key) {
    const values = along(variable, x, point).map((value) => (Number.isFinite(value) ? value : null));
    const line = { color: variable.line };
    return { type: "scatter", mode: "lines+markers", x: x.positions, y: values, line, marker: { size: 4 } };
  }
  const z = (y ? y.positions : [0]).map((_, j) =>
    along(variable, x, y ? point.set(y.name, j) : point).map((value) => shade(variable, value)),
  );
  return { type: "heatmap", x: x.edges, y: y ? y.edges : [0, 1], z, ...colouring(variable) };
}

async function draw() {
  const variable = chosen();
  const [x, y] = plane();
  const entries = (x && variable.key ? variable.key : []).map(({ name, colour }) =>
    element("span", {}, element("span", { className: "swatch", style: `background: ${colour}` }), name),
  );
  byId("legend").replaceChildren(...entries);
  byId("picture").hidden = !x;
  readOut(place);
  if (!x) return;
  const [dots, rows] = [areDots(x, y), rowsOf(x, y)];
  const layout = {
    xaxis: rows === x ? valueScaleOf(variable) : scaleOf(x),
    yaxis: y ? scaleOf(y) : variable.key && !dots ? { visible: false } : valueScaleOf(variable),
    plot_bgcolor: y && !dots ? "#bdbdbd" : "#fff",
    margin: { t: 24, r: 10 },
    height: Math.max(USUAL_HEIGHT, rows ? FRAME_HEIGHT + ROW_HEIGHT * rows.labels.length : 0),
    hovermode: y || dots ? "closest" : "x",
    uirevision: `${x.name} ${y?.name ?? variable.name}`,
  };
  if (rows) layout.yaxis = { ...scaleOf(rows), showgrid: dots, range: [rows.labels.length - 0.5, -0.5] };
  byId("map").style.height = `${layout.height}px`;
  const trace = { ...traceOf(variable, x, y), hoverinfo: "none" };
  const options = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  await Plotly.react("map", [trace], layout, options);
}

function slider(axis) {
  const shown = element("output");
  const input = element("input", { type: "range", name: axis.name, min: 0, max: axis.labels.length - 1 });
  input.value = place.get(axis.name);
  const show = () => (shown.textContent = `${axis.name} = ${axis.labels[input.valueAsNumber]}`);
  input.addEventListener("input", () => {
    place.set(axis.name, input.valueAsNumber);
    show();
    draw();
  });
  show();
  const idle = !chosen().dims.includes(axis.name);
  const title = idle ? `${chosen().name} does not depend on ${axis.name}` : axis.title;
  return element("label", { title, className: idle ? "idle" : "" }, input, shown);
}

// Keep the plane where the variable has its axes, and fill it up with the variable's best scales.
function offerAxes([across, up], mayFill = true) {
  const own = scales.filter((axis) => chosen().dims.includes(dimOf(axis)));
  const ranked = own.filter((axis) => !axis.of).toSorted((a, b) => a.rank - b.rank);
  const isLabels = (axis) => axis.scale === "labels";
  let best = own.filter((axis) => ranked.slice(0, 2).includes(axis)).toSorted((a, b) => isLabels(a) - isLabels(b));
  // A crowd of points has no order of its own, so its parameters make the plane.
  const crowd = best.find((axis) => axis.scale === "points");
  best = [...(crowd?.columns.filter((column) => column.isParameter) ?? []), ...best];
  const usable = (name) => own.find((axis) => axis.name === name);
  const x = usable(across) ?? usable(up) ?? best[0];
  // An axis pairs with an axis, and a column with one of the same list.
  const partners = own.filter((axis) => axis.of === x.of);
  const y = [usable(up), ...(mayFill ? best : [])].find((axis) => axis !== x && partners.includes(axis));
  const options = (offered) => offered.map((axis) => new Option(axis.name, axis.name));
  byId("x").replaceChildren(...options(own));
  byId("y").replaceChildren(...options(partners), new Option("(none)", ""));
  byId("x").value = x?.name ?? "";
  byId("y").value = y?.name ?? "";
}

function arrange() {
  const inPlane = plane().map(dimOf);
  byId("sliders").replaceChildren(...axes.filter((axis) => !inPlane.includes(axis.name)).map(slider));
  return draw();
}

function hover({ points: [{ pointNumber }] }) {
  const [x, y] = plane();
  const [j, i] = Array.isArray(pointNumber) ? pointNumber : [0, pointNumber];
  place.set(dimOf(x), i);
  if (y && !y.of) place.set(y.name, j);
  readOut(place);
}

async function start() {
  await Promise.all(variables.map(unpack));
  byId("variable").append(...variables.map((v) => new Option(`${v.name}: ${v.meaning}`, v.name)));
  byId("variable").value = first;
  await Plotly.newPlot("map", [], {}, { responsive: true });
  byId("variable").addEventListener("change", () => {
    offerAxes([byId("x").value, byId("y").value]);
    arrange();
  });
  byId("x").addEventListener("change", () => {
    offerAxes([byId("x").value, byId("y").value], byId("y").value !== "");
    arrange();
  });
  byId("y").addEventListener("change", () => {
    const [x, y] = [byId("x").value, byId("y").value];
    offerAxes(x === y ? [[...byId("y").options].find((option) => option.value !== y).value, y] : [x, y], false);
    arrange();
  });
  offerAxes([]);
  await arrange();
  byId("map").on("plotly_hover", hover);
  document.body.dataset.ready = "true";
}

start();
