// Data quality: what is unknown in the records, how complete they are, and what became of each file.

function unknownsTable(detail) {
  // A share that is of few people, or next to nothing, is not told from none.
  const share = (field) => (row) => (row[field] > 0 ? spelled(row[field], "tenths") : NONE);
  const rows = detail("unknowns").filter(
    ({ place }) => view.place === "BR" || lineage(view.place).includes(place),
  );
  const complete = (row) => detail("completeness", { place: row.place })[0];
  if (!rows.length) return null;
  return table(
    rows.map((row) => ({ ...row, status: complete(row)?.status })),
    [
      textColumn("place", (row) => placeLink(row.place)),
      numberColumn("cases", (row) => number(row.cases) ?? count(WITHHELD)),
      numberColumn("no_town", share("no_town")),
      numberColumn("no_age", share("no_age")),
      numberColumn("no_agent", share("no_agent")),
      numberColumn("complete", (row) => day(complete(row)?.last_complete_date)),
      numberColumn("complete_deaths", (row) => day(complete(row)?.last_complete_death_date)),
    ],
    { title: t("quality.records"), statuses: "data_completeness", limit: 8 },
  );
}

/** From the rows read to the cases counted. */
function fatesTable(fates) {
  const isWhole = where(fates, { fate: "counted" }).length > 0;
  const rows = isWhole ? [{ fate: "read", records: sumOf(fates, "records") }, ...fates] : fates;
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

function readerNotes(rows) {
  const about = ({ file, n }) => file ?? t("quality.rejected", { n });
  const item = (row) => h("p.note", h("strong", `${about(row)}: `), row[view.language]);
  return rows.length > 0 && more(t("quality.notes"), rows.map(item));
}

async function qualitySection() {
  const detail = await openPart("detail");
  const [files, given] = [detail("files"), detail("references")];
  const silent = distinct(detail("silent"), "place").filter((town) => contains(view.place, town));
  const absent = ["variants", "vaccinations", "reported", "mobility", "boundaries"].filter(
    (kind) => !where(given, { read_as: kind }).length,
  );
  return [
    detail("stale").length > 0 &&
      h(
        "p.caveat",
        t("quality.stale", { tables: listed(distinct(detail("stale"), "table_name")) }),
      ),
    core("coverage").length
      ? [
          detail("fates").length > 0 && fatesTable(detail("fates")),
          unknownsTable(detail),
          sourcesTable(detail("reach")),
        ]
      : notEstimated(t("missing.no_data")),
    silent.length > 0 &&
      h("p.caveat", t("quality.silent", { places: somePlaces(silent, silent.length, 30) })),
    files.length > 0 && filesTable(files),
    absent.length > 0 &&
      note(t("quality.absent", { tables: listed(absent.map((kind) => label("reference", kind))) })),
    given
      .filter((row) => row.status !== "ok")
      .map((row) => note(`${row.file}:`, reason("reference_files", row.status))),
    readerNotes(detail("notes")),
  ];
}
