// COVID-19's Rt by three methods, and the rates of the SIRD model.

function sirdCharts(rows) {
  if (!having(rows, "beta").length) return whyNot("sird_rt", rows);
  const rate = (field, color, digits) =>
    chart(t(`three_rt.${field}`), [line(rows, "date", field, { color, digits })], {
      height: 200,
      y: { range: calmRange(rows.map((row) => row[field])) },
    });
  const rt = chart(t("three_rt.sird_rt"), [line(rows, "date", "rt", { color: GREEN, digits: 2 })], {
    height: 200,
    shapes: [level(1)],
    y: rtAxis(rows, "rt"),
  });
  return [
    grid(rt, rate("beta", BLUE, 3)),
    grid(rate("nu", ORANGE, 3), rate("mu", INK, 5)),
    caveats("sird_rt", rows),
  ];
}

async function threeRtSection() {
  const [read, sird] = await Promise.all(["three_rt", "sird"].map(nearestWith));
  const rows = having(read("three_rt"), "date");
  const methods = ["cori", "sir", "sird"];
  if (!methods.some((method) => having(rows, method).length))
    return whyNot("sird_rt", read("sird"));
  const compared = having(rows, "same_side");
  const absent = methods.filter((method) => !having(rows, method).length);
  const traces = methods.map((method, i) =>
    line(rows, "date", method, {
      name: t(`three_rt.${method}`),
      color: PALETTE[i],
      dash: DASHES[i],
      width: 1.8,
      digits: 2,
    }),
  );
  return [
    standIn(read.place),
    chart(t("three_rt.chart"), traces, {
      height: 320,
      shapes: [level(1)],
      y: rtAxis(rows, ...methods),
      below:
        compared.length > 0 &&
        t("three_rt.agree", {
          share: percent(where(compared, { same_side: true }).length / compared.length),
        }),
    }),
    absent.map((method) => {
      const [tableName, dataset] = {
        cori: ["rt", "rt"],
        sir: ["sir_fit", "sir"],
        sird: ["sird_rt", "sird"],
      }[method];
      return [
        h("h4", t(`three_rt.${method}`)),
        whyNot(tableName, read(dataset, method === "cori" ? { series: "covid" } : {})),
      ];
    }),
    more(
      t("three_rt.more"),
      sird.place !== read.place && h("h4", placeName(sird.place)),
      sirdCharts(sird("sird")),
    ),
  ];
}
