// MathJax cannot break an inline formula, so one that is wider than its paragraph gets a scrolling box.
"use strict";

window.addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const observer = new ResizeObserver(() => {
    for (const span of document.querySelectorAll(".bd-article p span.math")) {
      const width = span.querySelector("mjx-math")?.offsetWidth ?? 0;
      span.classList.toggle("bk-wide", width > span.closest("p").clientWidth);
    }
  });
  observer.observe(document.body);
});
