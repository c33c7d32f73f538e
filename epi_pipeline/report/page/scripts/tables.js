// Tables, in which a missing estimate never looks like a zero.

const textColumn = (key, cell) => ({ head: t(`column.${key}`), cell });
const numberColumn = (key, cell) => ({ ...textColumn(key, cell), numeric: true });

const missingCell = (why) => h("abbr.missing", { title: why }, t("missing.short"));

/** For a cell that does not apply, as against one that could not be estimated. */
const NONE = "–";

/**
 * A cell that gives null reads "not estimated". With `statuses`, the name of the rows' table, each
 * row that is not `ok` gets a letter, and its reason goes below. Rows past `limit` are on request.
 */
function table(rows, columns, { title, statuses, limit = 12, below } = {}) {
  const doubts = statuses ? distinct(rows, "status").filter((s) => s && s !== "ok") : [];
  const letter = (status) =>
    doubts.includes(status) && h("sup", "\u00a0", String.fromCharCode(97 + doubts.indexOf(status)));
  const cell = (row, { cell, numeric }, i) => {
    const why = statuses && row.status !== "ok" ? reason(statuses, row.status) : t("missing.title");
    const value = cell(row) ?? missingCell(why);
    return h(numeric ? "td.numeric" : "td", value, i === 0 && letter(row.status));
  };
  const line = (row) =>
    h(
      "tr",
      columns.map((column, i) => cell(row, column, i)),
    );
  if (rows.length <= limit + 2) limit = rows.length;
  const body = h("tbody", rows.slice(0, limit).map(line));
  const showRest = () => {
    for (const row of rows.slice(limit)) body.append(line(row));
    rest.remove();
  };
  const rest = h(
    "p.note",
    t("table.first", { shown: limit, n: rows.length }),
    " ",
    h("button.link.screen-only", { type: "button", onclick: showRest }, t("table.all")),
  );
  const heads = columns.map(({ head, numeric }) =>
    h(numeric ? "th.numeric" : "th", { scope: "col" }, head),
  );
  return h(
    "div.table",
    title && h("h4", title),
    h("div.scroll", { tabindex: 0 }, h("table", h("thead", h("tr", heads)), body)),
    rows.length > limit && rest,
    doubts.map((status) => h("p.note", letter(status), " ", reason(statuses, status))),
    below && note(below),
  );
}
