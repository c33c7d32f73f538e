// Which viruses the laboratory finds, and which ages fall ill, with the last weeks corrected.

const CHARTED_VIRUSES = 5;
const AGE_BANDS = ["0-1", "2-4", "5-14", "15-49", "50-64", "65+"];

function strataTable(title, rows, first, statuses) {
  const { weeks, end_date } = having(rows, "end_date")[0] ?? {};
  return table(
    rows,
    [
      first,
      numberColumn("cases", (row) => count(row.cases)),
      textColumn("trend", (row) => trendChip(row.trend)),
      numberColumn("chance", (row) => chance(row.p_growth)),
    ],
    { title, statuses, below: weeks && t("viruses.span", { n: weeks, date: day(end_date) }) },
  );
}

/** A line for each leading virus, with its interval, up to the last week that has ended. */
function virusChart(read, viruses) {
  const traces = viruses.map((virus, i) => {
    const weeks = read("virus_weeks", { virus });
    const look = {
      name: label("virus", virus),
      color: PALETTE[i],
      dash: DASHES[i % DASHES.length],
    };
    return [
      band(weeks, "week_start", "q05", "q95", { color: look.color }),
      line(weeks, "week_start", "estimate", look),
    ];
  });
  return chart(t("viruses.chart"), traces, { height: 320, y: { tickformat: ",d" } });
}

async function virusesSection() {
  const read = await nearestWith("band_trends");
  const viruses = [...read("virus_trends")].sort((a, b) => (b.cases ?? 0) - (a.cases ?? 0));
  const bands = AGE_BANDS.flatMap((age_band) =>
    read("band_trends", { series: view.series, age_band }),
  );
  const leading = distinct(having(viruses, "trend"), "virus")
    .filter((virus) => read("virus_weeks", { virus }).length)
    .slice(0, CHARTED_VIRUSES);
  if (!having([...viruses, ...bands], "cases").length) return whyNot("trends_by_age_band", bands);
  const virusName = textColumn("virus", (row) => label("virus", row.virus));
  const bandName = textColumn("age", (row) => label("age", row.age_band));
  return [
    standIn(read.place),
    leading.length > 0 && virusChart(read, leading),
    grid(
      having(viruses, "cases").length
        ? strataTable(t("viruses.found"), viruses, virusName, "trends_by_virus")
        : h("div", h("h4", t("viruses.found")), whyNot("trends_by_virus", viruses)),
      having(bands, "cases").length
        ? strataTable(
            t("viruses.ages", { series: seriesName() }),
            bands,
            bandName,
            "trends_by_age_band",
          )
        : h("div", h("h4", t("column.age")), whyNot("trends_by_age_band", bands)),
    ),
  ];
}
