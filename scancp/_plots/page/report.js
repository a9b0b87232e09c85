"use strict";

const PLOT_OPTIONS = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
};
const PAGE_GROWTH = 4; // so that a few clicks reach the end of the longest list
const PAGE_SLACK = 1.5; // a list this much longer than its page is shown whole, as a few more are not worth a click

function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

// Plotly's script is packed like the figures: as it comes, it would be most of a small run.
async function loadPlotly(packed) {
  const script = document.createElement("script");
  script.textContent = await unpack(packed.textContent).text();
  packed.replaceWith(script);
}
const plotlyLoaded = document.getElementById("plotly") && loadPlotly(document.getElementById("plotly"));

// A plot is drawn when it is open and near the screen, so that a fleet opens as fast as one series.
const nearScreen = new IntersectionObserver(
  async (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (!isIntersecting) continue;
      nearScreen.unobserve(target);
      const { data, layout } = await unpack(target.dataset.figure).json();
      await plotlyLoaded;
      await Plotly.newPlot(target, data, layout, PLOT_OPTIONS);
      target.dataset.drawn = "";
    }
  },
  { rootMargin: "1500px" },
);

function drawWhenSeen(plot) {
  if ("drawn" in plot.dataset) Plotly.Plots.resize(plot);
  else nearScreen.observe(plot);
}

// Shows the first items of a list that match the search, and more on request.
class Pager {
  constructor(list) {
    this.items = [...list.children];
    this.names = this.items.map((item) =>
      [...item.querySelectorAll(".name, code, .labels li")].map((name) => name.textContent.toLowerCase()),
    );
    this.shown = Number(list.dataset.page);
    this.footer = document.querySelector(`.more[data-for="${list.id}"]`);
    this.button = this.footer.querySelector("button");
    this.button.addEventListener("click", () => {
      this.shown *= PAGE_GROWTH;
      this.show(this.query);
    });
    this.show("");
  }

  show(query) {
    this.query = query;
    // An item that names no series is no answer to a search, and stays.
    const named = (names) => !names.length || names.some((name) => name.includes(query));
    const matching = this.items.filter((_, place) => named(this.names[place]));
    const matches = matching.length;
    const whole = matches <= this.shown * PAGE_SLACK;
    const visible = new Set(whole ? matching : matching.slice(0, this.shown));
    for (const item of this.items) item.hidden = !visible.has(item);
    this.button.hidden = whole;
    this.footer.hidden = matches > 0 && whole;
    this.footer.firstElementChild.textContent = matches
      ? `Showing ${this.shown.toLocaleString("en")} of ${matches.toLocaleString("en")}.`
      : "Nothing listed here fits the search.";
  }
}

// A link may lead to a card, a row or a plot that its list has not shown yet.
function reveal(anchor) {
  if (anchor.length < 2) return;
  const target = document.getElementById(anchor.slice(1));
  document.getElementById("not-listed").hidden = Boolean(target);
  if (!target) return;
  for (let item = target; item; item = item.parentElement) item.hidden = false;
  if (target instanceof HTMLDetailsElement) target.open = true;
  target.scrollIntoView();
}

const pagers = [...document.querySelectorAll("[data-page]")].map((list) => new Pager(list));
document.getElementById("search")?.addEventListener("input", ({ target }) => {
  for (const pager of pagers) pager.show(target.value.trim().toLowerCase());
});
for (const plot of document.querySelectorAll(".plot")) {
  const details = plot.closest("details");
  if (!details || details.open) drawWhenSeen(plot);
  details?.addEventListener("toggle", () => details.open && drawWhenSeen(plot));
}
document.addEventListener("click", ({ target }) => reveal(target.closest('a[href^="#"]')?.hash ?? ""));
window.addEventListener("hashchange", () => reveal(location.hash));
reveal(location.hash);
