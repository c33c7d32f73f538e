// Counterfactual studies: expected against observed, the burden, the placebos, and the training.

const MODES = {
  free_running: { color: RED, dash: "solid" },
  conditional: { color: BLUE, dash: "dash" },
  baseline: { color: ORANGE, dash: "dot" },
};
const HISTORY_DAYS = 365;

const excess = (row) =>
  row.observed === WITHHELD
    ? count(WITHHELD)
    : withInterval(row.attributable, row.lower, row.upper);
const isWeekly = (study) => facts.studies[study]?.weekly;
/** The modes that a study lists, with their styles. */
const modesOf = (study) =>
  Object.entries(MODES).filter(([mode]) => mode !== (isWeekly(study) ? "conditional" : "baseline"));
const modeColumn = () => textColumn("mode", (row) => label("mode", row.mode));

function counterfactualChart(read, own, intervention) {
  const history = read("study_history", own).slice(-HISTORY_DAYS / (isWeekly(own.study) ? 2 : 1));
  const days = having(read("study_days", own), "expected");
  const observed = [...history, ...where(days, { mode: days.at(0)?.mode })];
  const clipmax =
    1.4 *
    Math.max(1, ...[...history, ...days].map((row) => Math.max(row.observed, row.expected ?? 0)));
  return chart(
    t(isWeekly(own.study) ? "counterfactual.weekly_chart" : "counterfactual.chart", {
      outcome: label("outcome", own.outcome),
      place: placeName(read.place),
    }),
    [
      line(observed, "date", "observed", {
        name: t("chart.observed"),
        color: INK,
        width: 1.1,
      }),
      line(history, "date", "fitted", { name: t("chart.fitted"), color: GREEN, width: 1.3 }),
      modesOf(own.study).map(([mode, style]) => [
        band(where(days, { mode }), "date", "expected_lower", "expected_upper", {
          color: style.color,
          opacity: 0.15,
        }),
        line(where(days, { mode }), "date", "expected", {
          name: t("counterfactual.expected", { mode: label("mode", mode) }),
          ...style,
        }),
      ]),
    ],
    {
      height: 300,
      y: { tickformat: ",d", autorangeoptions: { clipmax } },
      shapes: [moment(intervention)],
      below: t("counterfactual.bands", { date: day(intervention) }),
    },
  );
}

/** Bars side by side for the two modes, with their intervals. */
function excessChart(title, rows, name, below) {
  const traces = modesOf(rows[0]?.study).map(([mode, { color }]) => {
    const own = having(where(rows, { mode }), "attributable");
    const style = { name: label("mode", mode), color, hatched: mode !== "free_running" };
    return bars(own, (row) => plain(name(row)), "attributable", {
      ...style,
      ...errorBars(own, "attributable", "lower", "upper"),
    });
  });
  return chart(title, traces, {
    height: 240,
    below,
    x: { type: "category", showgrid: false, tickangle: "auto" },
    y: { tickformat: ",.3~r", zeroline: true },
    layout: { barmode: "group" },
  });
}

function placeboChart(placebos, totals) {
  const title = t("counterfactual.placebos");
  if (!having(placebos, "attributable").length)
    return h("figure", h("figcaption", title), whyNot("counterfactual_placebos", placebos));
  const perDay = (row) => {
    const days = dayOf(row.end_date) - dayOf(row.intervention) + 1;
    return {
      ...row,
      attributable: row.attributable / days,
      lower: (row.lower ?? row.attributable) / days,
      upper: (row.upper ?? row.attributable) / days,
    };
  };
  const rows = having(
    [...placebos, ...totals.map((row) => ({ ...row, real: true }))],
    "attributable",
  ).map(perDay);
  const name = (row) => (row.real ? t("counterfactual.real") : day(row.intervention));
  return excessChart(title, rows, name, t("counterfactual.placebo_note"));
}

function trainingCharts(read, detail, own) {
  const [loss, lags] = [read("study_loss", own), read("study_lags", own)];
  const axis = (key) => ({ type: "linear", title: t(`counterfactual.${key}`) });
  const threshold = lags[0]?.threshold;
  return more(
    t("counterfactual.training"),
    grid(
      chart(
        t("counterfactual.loss"),
        [
          line(loss, "epoch", "training", { name: t("counterfactual.on_training"), digits: 4 }),
          line(loss, "epoch", "validation", {
            name: t("counterfactual.on_validation"),
            color: ORANGE,
            dash: "dash",
            digits: 4,
          }),
        ],
        { height: 220, x: axis("epoch") },
      ),
      chart(
        t("counterfactual.autocorrelation"),
        [
          bars(lags, "lag_days", "acf", { name: t("counterfactual.acf"), color: SKY, digits: 2 }),
          dots(lags, "lag_days", "pacf", { name: t("counterfactual.pacf"), color: INK, digits: 2 }),
        ],
        {
          height: 220,
          x: axis("lag"),
          shapes: threshold ? [level(threshold), level(-threshold)] : [],
        },
      ),
    ),
    table(
      detail("study_fit", { ...own, place: read.place }),
      [
        textColumn("outcome", (row) => label("outcome", row.outcome)),
        numberColumn("rmse", (row) => number(row.validation_rmse, 1)),
        numberColumn("error", (row) => number(row.validation_mae, 1)),
        numberColumn("mape", (row) => number(row.validation_mape, 1)),
        numberColumn("cointegration", (row) => pValue(row.cointegration_p)),
      ],
      { statuses: "counterfactual_fit" },
    ),
  );
}

function outcomePart(read, detail, own) {
  const rows = (dataset) => detail(dataset, { ...own, place: read.place });
  const totals = rows("study_totals");
  if (!having(totals, "expected").length)
    return [h("h4", label("outcome", own.outcome)), whyNot("counterfactual_totals", totals)];
  const shortMonth = (row) => `${monthName(row.month).slice(0, 3)} ${row.month.slice(0, 4)}`;
  return [
    counterfactualChart(read, own, totals[0].intervention),
    caveats("counterfactual_totals", totals),
    totals
      .filter((row) => row.lower < 0 && row.upper > 0)
      .map((row) =>
        h("p.caveat", t("counterfactual.includes_zero", { mode: label("mode", row.mode) })),
      ),
    having(totals, "detectable_fall")
      .filter((row) => row.mode !== "conditional")
      .map((row) =>
        note(
          t("counterfactual.detectable", {
            mode: label("mode", row.mode),
            fall: percent(row.detectable_fall),
          }),
        ),
      ),
    totals[0].better && note(t(`counterfactual.better_${totals[0].better}`)),
    grid(
      excessChart(t("counterfactual.months"), rows("study_months"), shortMonth),
      placeboChart(rows("study_placebos"), totals),
    ),
    !isWeekly(own.study) && trainingCharts(read, detail, own),
  ];
}

function studyPane(read, detail, study) {
  const totals = detail("study_totals", { study });
  const { series, age_groups = [], age_bands = [], viruses = [] } = facts.studies[study] ?? {};
  const groups = [...age_groups, ...age_bands].map((group) => label("age", group));
  const ages = groups.length ? listed(groups) : t("counterfactual.all_ages");
  const counted = () =>
    viruses.length ? listed(viruses.map((virus) => label("virus", virus))) : seriesName(series);
  return [
    series && h("p", t("counterfactual.about", { series: counted(), ages })),
    table(
      totals,
      [
        textColumn("place", (row) => placeLink(row.place)),
        textColumn("outcome", (row) => label("outcome", row.outcome)),
        modeColumn(),
        textColumn("period", (row) => span(row.intervention, row.end_date)),
        numberColumn("observed", (row) => count(row.observed)),
        numberColumn("expected", (row) => number(row.expected)),
        numberColumn("excess", excess),
        numberColumn("baseline", (row) => number(row.baseline_attributable)),
      ],
      {
        statuses: "counterfactual_totals",
        limit: 16,
        below: [
          t(isWeekly(study) ? "counterfactual.weekly_modes" : "counterfactual.modes"),
          totals.some((row) => !isWide(row.place)) && roundedNote(),
          totals.some((row) => row.partial) && t("counterfactual.partial"),
        ]
          .filter(Boolean)
          .join(" "),
      },
    ),
    standIn(read.place),
    distinct(totals, "outcome").map((outcome) => outcomePart(read, detail, { study, outcome })),
  ];
}

async function counterfactualSection() {
  const detail = await openPart("detail");
  const all = detail("study_totals");
  const estimates = having(all, "expected").sort((a, b) =>
    a.intervention.localeCompare(b.intervention),
  );
  const studies = distinct(estimates, "study");
  if (!all.length) return notEstimated(t("counterfactual.none"));
  if (!studies.length) return whyNot("counterfactual_totals", all);
  const items = studies.map(async (study) => {
    const places = distinct(detail("study_totals", { study }), "place");
    const estimated = distinct(having(detail("study_totals", { study }), "expected"), "place");
    const nearest = lineage(view.place).find((place) => places.includes(place));
    const read = await openPlace(nearest ?? estimated[0] ?? places[0]);
    return {
      title: label("study", study),
      first: study === studies.at(-1),
      build: () => studyPane(read, detail, study),
    };
  });
  const unestimated = distinct(all, "study").filter((study) => !studies.includes(study));
  return [
    tabs(await Promise.all(items)),
    unestimated.map((study) => [
      h("h4", label("study", study)),
      whyNot("counterfactual_totals", where(all, { study })),
    ]),
  ];
}
