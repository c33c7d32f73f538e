// What a chart is made of. Each function takes rows and the names of their fields.

// Okabe and Ito's palette, which colour-blind readers can tell apart.
const BLUE = "#0072b2";
const ORANGE = "#e69f00";
const GREEN = "#009e73";
const RED = "#d55e00";
const PINK = "#cc79a7";
const SKY = "#56b4e9";
const GREY = "#8793a0";
const PALETTE = [BLUE, ORANGE, GREEN, PINK, SKY, RED, INK, "#c9bb2a"];
const DASHES = ["solid", "dash", "dot", "dashdot"];

const faded = (color, opacity) =>
  color +
  Math.round(255 * opacity)
    .toString(16)
    .padStart(2, "0");

function points(rows, x, y) {
  const values = (field) => rows.map(typeof field === "function" ? field : (row) => row[field]);
  return { x: values(x), y: values(y) };
}

function hover(name, digits) {
  return name
    ? { yhoverformat: `,.${digits}f` }
    : { hovertemplate: `%{y:,.${digits}f}<extra></extra>` };
}

function line(
  rows,
  x,
  y,
  { name, color = BLUE, dash = "solid", width = 2, digits = 0, ...rest } = {},
) {
  const key = { color, kind: { solid: "line", dot: "dotted" }[dash] ?? "dashed" };
  const style = { mode: "lines", line: { color, dash, width } };
  return {
    type: "scatter",
    ...points(rows, x, y),
    name,
    key,
    ...style,
    ...hover(name, digits),
    ...rest,
  };
}

function dots(
  rows,
  x,
  y,
  { name, color = BLUE, size = 5, symbol = "circle", digits = 0, ...rest } = {},
) {
  const style = { mode: "markers", marker: { color, size, symbol } };
  const key = { color, kind: symbol === "circle" ? "dot" : "cross" };
  return {
    type: "scatter",
    ...points(rows, x, y),
    name,
    key,
    ...style,
    ...hover(name, digits),
    ...rest,
  };
}

function bars(rows, x, y, { name, color = BLUE, hatched, digits = 0, ...rest } = {}) {
  const pattern = { shape: "/", fgcolor: color, bgcolor: "#fff", size: 5, solidity: 0.35 };
  const marker = hatched
    ? { color, pattern, line: { color, width: 0.5 } }
    : { color, line: { width: 0 } };
  const key = { color, kind: hatched ? "hatched" : "box" };
  return { type: "bar", ...points(rows, x, y), name, key, marker, ...hover(name, digits), ...rest };
}

/** One layer of a stack of areas. */
function layer(rows, x, y, { color, ...rest }) {
  return {
    ...line(rows, x, y, { color, width: 0, stackgroup: "stack", fillcolor: color, ...rest }),
    key: { color },
  };
}

function errorBars(rows, y, low, high, color = INK) {
  const [array, arrayminus] = [rows.map((r) => r[high] - r[y]), rows.map((r) => r[y] - r[low])];
  return { error_y: { array, arrayminus, color, thickness: 1.2, width: 3 } };
}

/** The stretches of rows over which `test` holds. */
function runsOf(rows, test) {
  const runs = [];
  rows.forEach((row, i) => {
    if (!test(row)) return;
    if (i === 0 || !test(rows[i - 1])) runs.push([]);
    runs.at(-1).push(row);
  });
  return runs;
}

/** The area between two fields, broken wherever they are missing. */
function band(rows, x, low, high, { name, color = BLUE, opacity = 0.2 } = {}) {
  const outline = runsOf(rows, (row) => row[low] != null && row[high] != null).flatMap((run) => [
    ...run.map((row) => [row[x], row[low]]),
    ...run.map((row) => [row[x], row[high]]).reverse(),
    [null, null],
  ]);
  const fillcolor = faded(color, opacity);
  const style = { mode: "lines", fill: "toself", fillcolor, line: { width: 0 }, hoverinfo: "skip" };
  return { type: "scatter", ...points(outline, 0, 1), name, key: { color: fillcolor }, ...style };
}

const GUIDE = { color: INK, width: 1, dash: "dot" };
const level = (y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: GUIDE });
const moment = (x) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: x, x1: x, line: GUIDE });

function shade(x0, x1, fillcolor) {
  return {
    type: "rect",
    yref: "paper",
    y0: 0,
    y1: 1,
    x0,
    x1,
    fillcolor,
    line: { width: 0 },
    layer: "below",
  };
}

/** An axis from zero that leaves out the few wild values with which an epidemic starts. */
function calmRange(values) {
  const sorted = values.filter((value) => value != null).sort((a, b) => a - b);
  const usual = sorted[Math.floor(0.95 * sorted.length)] ?? 1;
  return [0, 1.05 * Math.min(1.5 * usual, sorted.at(-1) ?? 1)];
}

/** The same for Rt, which is read against 1 and not against zero. */
function rtAxis(rows, ...fields) {
  const values = fields.flatMap((field) => having(rows, field).map((row) => row[field]));
  const least = values.reduce((a, b) => Math.min(a, b), 0.8);
  return { range: [Math.max(0, least - 0.05), Math.max(1.25, calmRange(values)[1])] };
}
