// Drawing the page for the reader's choices, and preparing it for print.

const SECTIONS = {
  growing: growingSection,
  curve: curveSection,
  outlook: outlookSection,
  viruses: virusesSection,
  rt: rtSection,
  gamma: gammaSection,
  clusters: clustersSection,
  sir: sirSection,
  three_rt: threeRtSection,
  growth: growthSection,
  counterfactual: counterfactualSection,
  quality: qualitySection,
};
for (const name of facts.sections_without_data) delete SECTIONS[name];

// The table that tells whether a section's long computation is still under way.
const LONG_SECTIONS = {
  gamma: "gamma_parameters",
  clusters: "clusters",
  growth: "growth_fits",
  counterfactual: "counterfactual_burden",
};
const isPending = (section) => facts.pending.includes(LONG_SECTIONS[section]);

function pendingNotice() {
  const titles = Object.keys(SECTIONS)
    .filter(isPending)
    .map((name) => t(`${name}.short`));
  return titles.length > 0 && h("p.caveat", t("page.pending", { sections: listed(titles) }));
}

let drawing = Promise.resolve();
let plotlyLoaded;

function choose(changes, toTop = false) {
  drawing = drawing.then(() => {
    Object.assign(view, changes);
    // Some mail and file viewers forbid this. The page works without it.
    try {
      history.replaceState(null, "", `#${new URLSearchParams(view)}`);
    } catch {}
    return drawPage(toTop);
  });
}

function choicesInAddress() {
  const given = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const valid = {
    place: isPlace,
    series: (s) => facts.series.includes(s),
    language: (l) => Object.hasOwn(texts, l),
  };
  return Object.fromEntries(
    Object.keys(valid)
      .filter((k) => given[k] && valid[k](given[k]))
      .map((k) => [k, given[k]]),
  );
}

/** One section's failure leaves the others standing. */
async function guarded(build) {
  try {
    return await build();
  } catch (error) {
    console.error(error);
    return notEstimated(t("missing.failed"));
  }
}

function contents() {
  const jump = (name) => () => document.getElementById(name).scrollIntoView();
  const link = (name) =>
    h("button.link", { type: "button", onclick: jump(name) }, t(`${name}.short`));
  return h(
    "nav.screen-only",
    { "aria-label": t("page.contents") },
    Object.keys(SECTIONS).map(link),
  );
}

/** Each printed page says what it is of, and whether it is simulated. */
function runningHead() {
  const text = [
    facts.simulated && t("page.simulated_short"),
    document.title,
    seriesName(),
    day(lastOnset),
  ]
    .filter(Boolean)
    .join(" · ");
  const escaped = [...text].map((c) => `\\${c.codePointAt(0).toString(16)} `).join("");
  return h("style", `@page { @bottom-left { content: "${escaped}"; } }`);
}

function sectionFrame(name) {
  return h(
    "section",
    { id: name },
    h("h2", t(`${name}.title`)),
    h("p.lead", t(`${name}.shows`), " ", h("span.cannot", t(`${name}.cannot`))),
    isPending(name) && h("p.caveat", t("page.section_pending")),
  );
}

async function drawPage(toTop) {
  const focused = document.activeElement?.id;
  const reading = [...document.querySelectorAll("section")].find(
    (s) => s.getBoundingClientRect().bottom > 150,
  );
  document.body.dataset.state = "drawing";
  document.documentElement.lang = t("locale");
  document.title = `${t("page.title")} · ${placeName(view.place)}`;
  forgetCharts();
  unbuiltPanes.length = 0;
  const frames = Object.keys(SECTIONS).map(sectionFrame);
  document
    .getElementById("page")
    .replaceChildren(
      h(
        "div",
        facts.simulated && h("p.simulated", t("page.simulated")),
        runningHead(),
        masthead(),
        controls(),
        h(
          "main",
          h(
            "section",
            { id: "summary" },
            pendingNotice(),
            await guarded(summarySection),
            whatIsCounted(),
          ),
          contents(),
          frames,
        ),
        h("footer", note(t("page.zoom")), note(t("page.made_by", { version: facts.version }))),
      ),
    );
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  await (plotlyLoaded ??= loadPlotly());
  for (const frame of frames) frame.append(h("div", await guarded(SECTIONS[frame.id])));
  if (toTop || !reading || reading.id === "summary") scrollTo(0, 0);
  else document.getElementById(reading.id).scrollIntoView();
  document.body.dataset.state = "ready";
}

let openedForPrint = [];

addEventListener("beforeprint", () => {
  printing = true;
  while (unbuiltPanes.length) unbuiltPanes.shift()();
  openedForPrint = [...document.querySelectorAll("details:not([open])")];
  for (const details of openedForPrint) details.open = true;
  for (const element of plots.keys()) draw(element);
});

addEventListener("afterprint", () => {
  printing = false;
  for (const details of openedForPrint) details.open = false;
  inView.forEach(draw);
});

addEventListener("hashchange", () => choose(choicesInAddress(), true));
Object.assign(view, choicesInAddress());
drawing = drawPage(true);
