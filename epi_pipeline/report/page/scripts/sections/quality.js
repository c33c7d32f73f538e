// Data quality: what is unknown in the records, how complete they are, and what became of each file.

function unknownsTable() {
  const share = (field) => (row) => {
    const value = (100 * row[field]) / row.cases;
    if (!row.cases) return NONE;
    return value > 0 && value < 0.1 ? `< ${number(0.1, 1)}%` : `${number(value, 1)}%`;
  };
  const rows = core("unknowns").filter(
    ({ place }) =>
      isPlace(place) &&
      (place !== "BR" || !facts.states[facts.whole]) &&
      (view.place === "BR" || lineage(view.place).includes(place)),
  );
  const complete = (row) => core("completeness", { place: row.place, series: "srag" })[0];
  return table(
    rows.map((row) => ({ ...row, status: complete(row)?.status })),
    [
      textColumn("place", (row) => placeLink(row.place)),
      numberColumn("cases", (row) => number(row.cases)),
      numberColumn("no_town", share("no_town")),
      numberColumn("no_age", share("no_age")),
      numberColumn("no_agent", share("no_agent")),
      numberColumn("complete", (row) => day(complete(row)?.last_complete_date)),
      numberColumn("complete_deaths", (row) => day(complete(row)?.last_complete_death_date)),
    ],
    { title: t("quality.records"), statuses: "data_completeness", limit: 8 },
  );
}

/** The case definition, the place rule and the release, and what the files leave out. */
function whatIsCounted() {
  const counted = facts.counted;
  const covered = core("timelines").filter(
    ({ place }) => levelOf(place) === "town" && knownDays(place).length,
  );
  const towns = placesIn("BR", "town").length;
  return [
    counted &&
      h(
        "p.note",
        { id: "counted" },
        [
          t(`counted.definition.${counted.definition}`),
          counted.filters.length > 0 &&
            t("counted.needs", {
              all: counted.filters.map((fate) => t(`counted.demand.${fate}`)).join("; "),
            }),
          t(`counted.place.${counted.place}`),
          t(`counted.deaths.${counted.deaths_by}`),
          counted.released && t("counted.released", { date: day(counted.released) }),
          counted.entered && t("counted.entered", { date: day(counted.entered) }),
        ]
          .filter(Boolean)
          .join(" "),
      ),
    covered.length > 0 &&
      covered.length < towns &&
      h(
        "p.caveat",
        t("counted.partly", {
          n: towns,
          some: covered.length,
        }),
      ),
    core("left_out").map((row) => h("p.caveat", t("counted.left_out", { ...row, n: row.records }))),
  ];
}

/** From the rows read to the cases counted. */
function fatesTable(fates) {
  const rows = [{ fate: "read", records: sumOf(fates, "records") }, ...fates];
  const lost = (row) => row.records > 0 && !["read", "counted"].includes(row.fate);
  return table(
    rows,
    [
      textColumn("step", (row) => t(`fate.${row.fate}`)),
      numberColumn("records", (row) => (lost(row) ? "−" : "") + number(row.records)),
    ],
    { title: t("quality.fates") },
  );
}

function sourcesTable(reach) {
  const sources = indexBy(core("coverage"), "source");
  const rows = [...sources.values()].flatMap((source) => {
    const own = where(reach, { source: source.source });
    const days = { first_date: source.first_onset, last_date: source.last_onset };
    return (own.length ? own : [days]).map((row) => ({ ...source, ...row }));
  });
  const places = ({ places, n }) =>
    !places
      ? NONE
      : n === 27 && !places.split(" ").some(isLocal)
        ? t("place.brazil")
        : somePlaces(places.split(" "), n, 3);
  const has = (key) => textColumn(key, (row) => t(row[key] ? "quality.yes" : "quality.no"));
  return table(
    rows,
    [
      textColumn("source", (row) => row.source),
      textColumn("place", places),
      textColumn("onsets", (row) => span(row.first_date, row.last_date) ?? NONE),
      textColumn("entered", (row) => day(row.known_on) ?? NONE),
      textColumn("basis", (row) => (row.basis ? t(`quality.${row.basis}`) : NONE)),
      has("has_deaths"),
      has("has_ages"),
      has("has_lab_results"),
    ],
    { title: t("quality.sources") },
  );
}

function filesTable(files) {
  const rows = (key) => numberColumn(key, (row) => number(row[key]) ?? NONE);
  return table(
    files,
    [
      textColumn("file", (row) => row.file),
      rows("rows_read"),
      rows("rows_kept"),
      rows("rows_rejected"),
    ],
    { title: t("quality.files"), statuses: "ingest_report" },
  );
}

/** The reader's own notes and reasons are free text, and only the common ones are translated. */
function readerNotes(files, rejections) {
  const items = [
    ...rejections.map((row) => [
      t("quality.rejected", { n: row.n }),
      label("rejection", row.reason),
    ]),
    ...having(files, "notes").map((row) => [row.file, row.notes]),
  ];
  return (
    items.length > 0 &&
    more(
      t("quality.notes"),
      items.map(([about, text]) => h("p.note", h("strong", `${about}: `), text)),
    )
  );
}

async function qualitySection() {
  const detail = await openPart("detail");
  const [files, given] = [detail("files"), detail("references")];
  const silent = distinct(detail("silent"), "place").filter((town) => contains(view.place, town));
  const absent = ["variants", "vaccinations", "reported", "mobility", "boundaries"].filter(
    (kind) => !where(given, { read_as: kind }).length,
  );
  return [
    core("stale").length > 0 &&
      h("p.caveat", t("quality.stale", { tables: listed(distinct(core("stale"), "table_name")) })),
    core("unknowns").length
      ? [
          detail("fates").length > 0 && fatesTable(detail("fates")),
          unknownsTable(),
          sourcesTable(detail("reach")),
        ]
      : notEstimated(t("missing.no_data")),
    silent.length > 0 && h("p.caveat", t("quality.silent", { places: somePlaces(silent, silent.length, 30) })),
    files.length > 0 && filesTable(files),
    absent.length > 0 &&
      note(t("quality.absent", { tables: listed(absent.map((kind) => label("reference", kind))) })),
    given
      .filter((row) => row.status !== "ok")
      .map((row) => note(`${row.file}:`, reason("reference_files", row.status))),
    readerNotes(files, detail("rejections")),
  ];
}
