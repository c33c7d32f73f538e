// Drawing the page for the reader's choices, and preparing it for print.

// The sections after the front, by the heading that they stand under.
const GROUPS = {
  present: { growing: growingSection, curve: curveSection, viruses: virusesSection, rt: rtSection },
  papers: {
    gamma: gammaSection,
    clusters: clustersSection,
    growth: growthSection,
    sir: sirSection,
    three_rt: threeRtSection,
    counterfactual: counterfactualSection,
  },
  data: { quality: qualitySection },
};
const SECTIONS = Object.assign({}, ...Object.values(GROUPS));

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

/** Moves the keyboard's focus along with the view. */
function goTo(id) {
  const section = document.getElementById(id);
  section.focus({ preventScroll: true });
  section.scrollIntoView();
}

function contents() {
  const link = (name) =>
    h("button.link", { type: "button", onclick: () => goTo(name) }, t(`${name}.short`));
  return h(
    "nav.screen-only",
    { "aria-label": t("page.contents") },
    Object.entries(GROUPS).map(([group, sections]) =>
      h("p", h("strong", t(`page.${group}`)), Object.keys(sections).map(link)),
    ),
  );
}

/** Each printed page says what it is of, and whether it is simulated. */
function runningHead() {
  const release = said(facts.layout.release, facts.shared);
  const text = [facts.simulated && t("page.simulated_short"), document.title, release]
    .filter(Boolean)
    .join(" · ");
  const escaped = [...text].map((c) => `\\${c.codePointAt(0).toString(16)} `).join("");
  return h("style", `@page { @bottom-left { content: "${escaped}"; } }`);
}

/** A section with nothing to show is one line: its title, and why. */
async function fillSection(frame) {
  const name = frame.id;
  const body = h("div", await guarded(SECTIONS[name]));
  const title = t(`${name}.title`);
  if (!body.querySelector(".plot, svg, table, .zero, .choices")) {
    const why = isPending(name)
      ? t("page.section_waiting")
      : body.querySelector("p.missing")?.textContent;
    frame.classList.add("empty");
    return frame.append(h("h2", title), " ", h("span", why ?? t("missing.no_rows")));
  }
  frame.append(
    h("h2", title),
    h("p.lead", t(`${name}.shows`), " ", h("span.cannot", t(`${name}.cannot`))),
    isPending(name) ? h("p.caveat", t("page.section_pending")) : "",
    body,
  );
}

/** A page that is out of sight is not painted, and does not wait. */
async function painted() {
  if (!document.hidden) await new Promise(requestAnimationFrame);
  await pause();
}

/** Lets the browser answer the reader before the next piece of work. */
function pause() {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resume) => {
    port1.onmessage = resume;
    port2.postMessage(null);
  });
}

async function drawPage(toTop) {
  const focused = document.activeElement;
  const reading = [...document.querySelectorAll("section")].find(
    (s) => s.getBoundingClientRect().bottom > 150,
  );
  document.body.dataset.state = "drawing";
  document.documentElement.lang = t("locale");
  document.title = say(facts.layout.title, view);
  forgetCharts();
  unbuiltPanes.length = 0;
  const groups = Object.entries(GROUPS).map(([group, sections]) => [
    h("p.group", t(`page.${group}`)),
    ...Object.keys(sections).map((id) => h("section", { id, tabindex: -1 })),
  ]);
  const frames = groups.flatMap((group) => group.slice(1));
  const front = h(
    "section",
    { id: "summary", tabindex: -1 },
    pendingNotice(),
    await guarded(frontSection),
  );
  document
    .getElementById("page")
    .replaceChildren(
      h(
        "div",
        facts.simulated && h("p.simulated", t("page.simulated")),
        runningHead(),
        masthead(),
        controls(),
        h("main", front, contents(), groups),
        h("footer", note(t("page.zoom")), note(t("page.made_by", { version: facts.version }))),
      ),
    );
  // A link that was followed is gone, and the keyboard goes on from the new front.
  if (focused && focused !== document.body)
    (document.getElementById(focused.id) ?? front).focus({ preventScroll: true });
  const stays = !toTop && reading && reading.id !== "summary";
  if (!stays) scrollTo(0, 0);
  await painted();
  performance.mark("front");
  await (plotlyLoaded ??= loadPlotly());
  for (const frame of frames) {
    await pause();
    await fillSection(frame);
  }
  if (stays) document.getElementById(reading.id).scrollIntoView();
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
