// The keyboard's shortcuts, and zooming by dragging. Everything else on the page works without a script.
"use strict";

const LEAST_DRAG = 8; // pixels. Less is a click.
const cards = [...document.querySelectorAll(".incident")];

function currentCard() {
  return document.activeElement.closest(".incident") ?? (cards.length === 1 ? cards[0] : null);
}

function moveBy(step) {
  const next = cards[cards.indexOf(document.activeElement.closest(".incident")) + step];
  next?.focus({ preventScroll: true });
  next?.scrollIntoView({ block: "nearest" });
}

// A control names its own key. That of the latest action's Undo comes before a card's.
function controlFor(key) {
  const named = `[data-key="${CSS.escape(key)}"]`;
  return document.querySelector(`${named}:not(.incident *)`) ?? currentCard()?.querySelector(named);
}

function actOn(key) {
  if (key === "j" || key === "k") return () => moveBy(key === "j" ? 1 : -1);
  if (key === "o") return () => currentCard()?.querySelector("h3 a")?.click();
  const control = controlFor(key);
  if (control instanceof HTMLInputElement) return () => control.select();
  return control && (() => control.click());
}

document.addEventListener("keydown", (event) => {
  const typing = event.target.matches("input, select, textarea");
  if (typing && event.key === "Escape" && !event.target.closest("[popover]")) event.target.blur();
  if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
  if (document.querySelector(":popover-open")) return;
  // A key that is held down must not work through the whole list.
  if (event.repeat && !["j", "k"].includes(event.key)) return;
  const act = actOn(event.key === "Enter" && event.target.matches(".incident") ? "o" : event.key);
  if (!act) return;
  event.preventDefault();
  act();
});

for (const choice of document.querySelectorAll(".filters select")) {
  choice.addEventListener("change", () => choice.form.submit());
}

function zoomByDragging(plot, { first, last }) {
  plot.addEventListener("mousedown", (down) => {
    if (down.button !== 0) return;
    const box = plot.getBoundingClientRect();
    const span = ({ clientX }) =>
      [down.clientX, clientX].map((x) => Math.min(Math.max(x - box.left, 0), box.width)).sort((a, b) => a - b);
    const band = plot.appendChild(document.createElementNS(plot.namespaceURI, "rect"));
    band.setAttribute("class", "selection");
    band.setAttribute("height", "100%");
    const stretch = (move) => {
      const [left, right] = span(move);
      band.setAttribute("x", left);
      band.setAttribute("width", right - left);
    };
    const finish = (up) => {
      document.removeEventListener("mousemove", stretch);
      band.remove();
      const [left, right] = span(up);
      if (right - left < LEAST_DRAG) return;
      const address = new URL(location);
      address.searchParams.set("from", Number(first) + ((last - first) * left) / box.width);
      address.searchParams.set("to", Number(first) + ((last - first) * right) / box.width);
      location.assign(address);
    };
    document.addEventListener("mousemove", stretch);
    document.addEventListener("mouseup", finish, { once: true });
  });
}
for (const plot of document.querySelectorAll("[data-zoom] .chart > svg")) {
  zoomByDragging(plot, plot.closest("[data-zoom]").dataset);
}

// The receipt of an action is shown once, and not again on a reload.
const here = new URL(location);
if (here.searchParams.has("done")) {
  here.searchParams.delete("done");
  history.replaceState(null, "", here);
}
