// Quote the best passage under each search result, and lead to its section.
// Sphinx would fetch the pages for that, which a browser refuses under file://.
(() => {
  const stemmer = new Stemmer();
  const query = new URLSearchParams(location.search).get("q") ?? "";
  const typed = splitQuery(query.toLowerCase());
  // A stem need not begin its word: that of "query" is "queri".
  const stems = typed.map((word) => stemmer.stemWord(word).replace(/(?<=..)i$/, ""));

  const score = (text) =>
    2 * stems.filter((stem) => text.includes(stem)).length +
    typed.filter((word) => text.includes(word)).length / typed.length +
    (text.includes(typed.join(" ")) ? 1 : 0);

  const excerpt = (text) => {
    const places = stems.map((stem) => text.toLowerCase().indexOf(stem)).filter((at) => at >= 0);
    const first = places.length ? Math.min(...places) : 0;
    const start = first < 80 ? 0 : text.lastIndexOf(" ", first - 80) + 1;
    const end = text.indexOf(" ", start + 240);
    return (start ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
  };

  const quote = (item) => {
    const link = item.querySelector("a");
    const [page, anchor] = link.getAttribute("href").split("#");
    let best = null;
    for (const [key, text] of PASSAGES[page] ?? []) {
      const points = score(text.toLowerCase());
      if (anchor ? key === anchor && !best : points > (best?.points ?? 0)) best = { key, text, points };
    }
    if (!best) return;
    if (best.key) link.setAttribute("href", `${page}#${best.key}`);
    const context = item.appendChild(document.createElement("p"));
    context.className = "context";
    context.textContent = excerpt(best.text);
    for (const word of typed) _highlightText(context, word, "highlighted");
  };

  new MutationObserver((changes) => {
    for (const change of changes)
      for (const node of change.addedNodes) if (node.tagName === "LI") quote(node);
  }).observe(document.getElementById("search-results"), { childList: true, subtree: true });
})();
