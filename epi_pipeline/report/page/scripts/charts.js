// Charts by plotly.js. Each is drawn when it comes into view, and all are drawn for printing.

const INK = "#1c2733";
const RULE = "#e6e9ed";
const PRINT_WIDTH = { whole: 690, half: 335, third: 222 };

const plots = new Map();
let printing = false;

async function loadPlotly() {
  document.head.append(h("script", await inflate("plotly")));
  for (const [language, own] of Object.entries(texts)) {
    const names = (options, n, date) =>
      Array.from({ length: n }, (_, i) =>
        date(i).toLocaleString(own.locale, options).replace(".", ""),
      );
    const months = (month) => names({ month }, 12, (i) => new Date(2021, i, 15));
    const days = (weekday) => names({ weekday }, 7, (i) => new Date(2021, 7, 1 + i));
    const format = {
      months: months("long"),
      shortMonths: months("short"),
      days: days("long"),
      shortDays: days("short"),
      decimal: own["chart.decimal"],
      thousands: own["chart.thousands"],
      dayMonth: "%-d %b",
      dayMonthYear: "%-d %b %Y",
      month: "%b %Y",
    };
    Plotly.register({ moduleType: "locale", name: `bulletin_${language}`, dictionary: {}, format });
  }
}

/** plotly.js reads some tags in its labels, so text is escaped for it. */
const plain = (text) => String(text).replace(/[&<>%]/g, (c) => `&#${c.charCodeAt(0)};`);

function layoutOf({ x = {}, y = {}, y2, shapes = [], annotations = [], layout }) {
  const axis = ({ title, ...rest }) => ({
    gridcolor: RULE,
    linecolor: "#aab2bb",
    zeroline: false,
    automargin: true,
    separatethousands: true,
    exponentformat: "none",
    title: title && { text: plain(title), standoff: 8 },
    ...rest,
  });
  const dated = {
    type: "date",
    showgrid: false,
    ticks: "outside",
    tickcolor: "#aab2bb",
    hoverformat: t("chart.date"),
  };
  const touch = matchMedia("(pointer: coarse)").matches;
  return {
    font: {
      family: getComputedStyle(document.body).fontFamily,
      size: printing ? 10 : 12,
      color: "#46525f",
    },
    margin: { l: 10, r: 14, t: annotations.length ? 22 : 8, b: 10 },
    xaxis: axis({ showline: true, tickangle: 0, ...(x.type ? {} : dated), ...x }),
    yaxis: axis({ rangemode: "tozero", ...y }),
    ...(y2 && {
      yaxis2: axis({ overlaying: "y", side: "right", showgrid: false, tickmode: "auto", ...y2 }),
    }),
    hovermode: x.type ? "closest" : "x unified",
    hoverlabel: { namelength: -1 },
    dragmode: touch ? false : "zoom",
    showlegend: false,
    barmode: "stack",
    bargap: 0.15,
    shapes,
    annotations,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    ...layout,
  };
}

function draw(element) {
  const spec = plots.get(element);
  const printed =
    PRINT_WIDTH[element.closest(".thirds") ? "third" : element.closest(".grid") ? "half" : "whole"];
  const width = printing ? printed : element.clientWidth;
  if (!spec || !width || width === spec.width) return;
  spec.width = width;
  const data = spec.traces.map(({ key, name, ...trace }) => ({
    ...trace,
    name: plain(name ?? ""),
  }));
  const height = Math.round(
    spec.height * (printing ? 0.7 : matchMedia("(max-width: 640px)").matches ? 0.85 : 1),
  );
  const config = { displayModeBar: false, showTips: false, locale: `bulletin_${view.language}` };
  Plotly.newPlot(element, data, { ...layoutOf(spec), width, height }, config);
}

const inView = new Set();
const viewWatcher = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) inView.add(target);
      else inView.delete(target);
    }
    inView.forEach(draw);
  },
  { rootMargin: "400px" },
);
addEventListener("resize", () => inView.forEach(draw));

function forgetCharts() {
  viewWatcher.disconnect();
  for (const [element, spec] of plots) if (spec.width) Plotly.purge(element);
  plots.clear();
  inView.clear();
}

/** A titled figure. `traces` come from traces.js; `keys` are further entries of its legend. */
function chart(title, traces, { height = 280, below, keys = [], ...options } = {}) {
  const drawn = traces.flat(Infinity).filter((trace) => trace && trace.y.some((y) => y != null));
  if (!drawn.length)
    return h("figure", h("figcaption", title), notEstimated(t("missing.no_values")));
  const element = h("div.plot", { role: "img", "aria-label": title });
  element.style.setProperty("--height", `${height}px`);
  plots.set(element, { traces: drawn, height, ...options });
  viewWatcher.observe(element);
  const entries = [
    ...drawn.filter((trace) => trace.name).map(({ name, key }) => ({ name, ...key })),
    ...keys,
  ];
  return h(
    "figure",
    h("figcaption", title),
    entries.length > 0 && legend(entries),
    element,
    below && note(below),
  );
}
