// A link into a folded problem opens it, and a printed page has every problem open.
(() => {
  "use strict";
  function reveal(hash) {
    const target = document.getElementById(hash.slice(1));
    const fold = target?.closest("details.problem");
    if (!fold) return;
    fold.open = true;
    target.scrollIntoView();
  }

  addEventListener("hashchange", () => reveal(location.hash));
  // A second click on the same link changes no hash.
  addEventListener("click", ({ target }) => {
    const link = target.closest('a[href^="#"]');
    if (!link) return;
    reveal(link.hash);
    if (!link.dataset.explore) return;
    const choice = document.getElementById("explorer-problem");
    choice.selectedIndex = Number(link.dataset.explore);
    choice.dispatchEvent(new Event("change"));
  });

  let opened = [];
  addEventListener("beforeprint", () => {
    opened = [...document.querySelectorAll("details.problem:not([open])")];
    opened.forEach((fold) => (fold.open = true));
  });
  addEventListener("afterprint", () => opened.forEach((fold) => (fold.open = false)));
  reveal(location.hash);
})();
