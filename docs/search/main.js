// Replaces MkDocs' search script, which cannot load its index when the site is read from a folder.
"use strict";

const MOST_RESULTS = 30;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// 0 unless the section has every word. A heading outranks text, and the whole phrase outranks its words.
function score(section, words) {
  const title = section.title.toLowerCase();
  const text = section.text.toLowerCase();
  const phrase = words.join(" ");
  if (!words.every((word) => title.includes(word) || text.includes(word))) return 0;
  return 1 + 100 * (title === phrase) + 20 * title.includes(phrase) + Math.min(text.split(phrase).length - 1, 10);
}

function result(section, words) {
  const text = section.text.toLowerCase();
  const found = [words.join(" "), ...words].map((each) => text.indexOf(each)).find((place) => place >= 0) ?? 0;
  const start = found > 80 ? text.indexOf(" ", found - 80) + 1 : 0;
  const link = element("a", section.page === section.title ? section.title : `${section.page}: ${section.title}`);
  link.href = `${base_url}/${section.location}`;
  const excerpt = `${start ? "…" : ""}${section.text.slice(start, start + 220)}…`;
  return element("article", element("h3", link), element("p", excerpt));
}

function showResults(query) {
  const resultList = document.getElementById("mkdocs-search-results");
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  if (!words.length) return resultList.replaceChildren();
  const results = SECTIONS.map((section) => [score(section, words), section])
    .filter(([points]) => points)
    .sort(([a], [b]) => b - a)
    .slice(0, MOST_RESULTS)
    .map(([, section]) => result(section, words));
  resultList.replaceChildren(...(results.length ? results : [element("p", "No results found")]));
}

document.addEventListener("input", ({ target }) => {
  if (target.id === "mkdocs-search-query") showResults(target.value);
});
