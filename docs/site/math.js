// Typeset the formulas that the Markdown extension has marked, each of which is wrapped in \( \) or \[ \].
for (const element of document.querySelectorAll(".arithmatex")) {
  katex.render(element.textContent.trim().slice(2, -2), element, {
    displayMode: element.tagName === "DIV",
    throwOnError: false,
  });
}
