/* A link to something folded opens its folds. */
function reveal() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target) return;
  target.querySelector(":scope > details.tl-fold")?.setAttribute("open", "");
  for (let node = target; node; node = node.parentElement) {
    if (node.tagName === "DETAILS") node.open = true;
  }
  target.scrollIntoView({ behavior: "instant" });
}
addEventListener("hashchange", reveal);
reveal();

/* Whatever scrolls sideways can be reached by keyboard. */
function reachable() {
  for (const node of document.querySelectorAll("article :is(div, p, figcaption)")) {
    const scrolls = node.scrollWidth > node.clientWidth;
    if (scrolls && getComputedStyle(node).overflowX === "auto") node.tabIndex = 0;
  }
}
addEventListener("toggle", reachable, true);
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  reveal(); // typesetting has moved it
  reachable();
});

/* The theme's labels for these leave out their visible text, which names them better. */
for (const node of document.querySelectorAll(".search-button-field, details.hide > summary")) {
  node.removeAttribute("aria-label");
}
for (const node of document.querySelectorAll(".theme-switch-button")) {
  node.ariaLabel = "Colour mode: light, dark or system settings";
}
const logo = document.querySelector(".sidebar-primary-item:has(.logo)");
if (logo) Object.assign(logo, { role: "region", ariaLabel: "The book" });

/* Search results quote the prose, not folded code, raw TeX or a widget's controls. */
if (typeof Search !== "undefined") {
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    page.querySelectorAll("details.hide, noscript").forEach((node) => node.remove());
    page.querySelectorAll(".math").forEach((node) => node.replaceWith("…"));
    return toText(page.documentElement.outerHTML, anchor);
  };
}
