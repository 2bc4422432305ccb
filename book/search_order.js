// Sphinx's weights, but a chapter comes before the docs, and those before the API's entries.
var Scorer = {
  score: ([page, , , , score]) =>
    score + (/^(\d|index$)/.test(page) ? 200 : page.startsWith("reference") ? 0 : 100),
  objNameMatch: 11,
  objPartialMatch: 6,
  objPrio: {},
  objPrioDefault: 0,
  title: 15,
  partialTitle: 7,
  term: 5,
  partialTerm: 2,
};
