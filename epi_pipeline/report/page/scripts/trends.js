// How a trend is shown. Its colours grow darker towards growth, so they read in grey too.

const TRENDS = {
  growing: { color: "#7f2704", sign: "▲" },
  likely_growing: { color: "#e0712f", sign: "△" },
  stable: { color: "#c4bcae", sign: "●" },
  likely_falling: { color: "#c5def0", sign: "▽" },
  falling: { color: "#eaf5fc", sign: "▼" },
};

const trendKeys = () =>
  Object.entries(TRENDS).map(([trend, { color }]) => ({ name: label("trend", trend), color }));

function trendChip(trend) {
  return (
    trend &&
    h(
      `span.trend.${trend}`,
      h("i", { "aria-hidden": true, "data-sign": TRENDS[trend]?.sign }),
      label("trend", trend),
    )
  );
}

const borrowing = (share) =>
  share >= 0.1 ? `; ${t("rt.borrowed", { share: percent(share) })}` : "";
