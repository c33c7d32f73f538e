// Data quality: what is unknown in the records, how complete they are, and what became of each file.

function unknownsTable() {
  const share = (field) => (row) => {
    const value = (100 * row[field]) / row.cases;
    if (!row.cases) return NONE;
    return value > 0 && value < 0.1 ? `< ${number(0.1, 1)}%` : `${number(value, 1)}%`;
  };
  const rows = core("unknowns").filter(
    ({ place }) => view.place === "BR" || lineage(view.place).includes(place),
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

function sourcesTable() {
  const has = (key) => textColumn(key, (row) => t(row[key] ? "quality.yes" : "quality.no"));
  return table(
    core("coverage"),
    [
      textColumn("source", (row) => row.source),
      textColumn("onsets", (row) => span(row.first_onset, row.last_onset) ?? NONE),
      has("has_deaths"),
      has("has_ages"),
      has("has_entry_dates"),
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
  const absent = ["variants", "vaccinations", "reported", "mobility", "boundaries"].filter(
    (kind) => !where(given, { read_as: kind }).length,
  );
  return [
    core("stale").length > 0 &&
      h("p.caveat", t("quality.stale", { tables: listed(distinct(core("stale"), "table_name")) })),
    core("unknowns").length
      ? [unknownsTable(), sourcesTable()]
      : notEstimated(t("missing.no_data")),
    files.length > 0 && filesTable(files),
    absent.length > 0 &&
      note(t("quality.absent", { tables: listed(absent.map((kind) => label("reference", kind))) })),
    given
      .filter((row) => row.status !== "ok")
      .map((row) => note(`${row.file}:`, reason("reference_files", row.status))),
    readerNotes(files, detail("rejections")),
  ];
}
