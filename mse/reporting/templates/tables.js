// A click on a heading sorts its table; another reverses it. Cells without a number go last.
for (const button of document.querySelectorAll("th button")) {
  const heading = button.parentNode;
  heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const body = heading.closest("table").tBodies[0];
    const compare = (one, other) => {
      const [a, b] = [one, other].map(row => row.cells[heading.cellIndex]);
      const [x, y] = [a, b].map(cell => Number(cell.dataset.order));
      if (isNaN(x) && isNaN(y)) return sign * a.textContent.localeCompare(b.textContent, "en");
      return isNaN(x) - isNaN(y) || sign * (x - y);
    };
    body.append(...[...body.rows].sort(compare));
  });
}

// Say so wherever a table is wider than its box, as a hidden scroll bar does not.
for (const hint of document.querySelectorAll(".more")) {
  const box = hint.parentElement.previousElementSibling;
  new ResizeObserver(() => (hint.hidden = box.scrollWidth <= box.clientWidth + 1)).observe(box);
}

function download(name, text) {
  const link = Object.assign(document.createElement("a"), { download: name, href: URL.createObjectURL(new Blob([text])) });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// What the table shows, with a column of its own for any intervals.
function asCsv(table) {
  const rows = [...table.rows].filter(row => !row.hidden).map(row => [...row.cells].filter(cell => !cell.matches(".control")));
  const hasInterval = rows[0].map((_, column) => rows.some(cells => cells[column].querySelector("small")));
  const field = (text, isNumber) => {
    if (isNumber) text = text.replaceAll(",", "").replace(/^–$/, "");
    // A spreadsheet would take such text for a formula.
    if (/^[=+\-@\t\r]/.test(text) && !(isNumber && isFinite(text))) text = `'${text}`;
    return `"${text.replaceAll("\xa0", " ").replaceAll('"', '""')}"`;
  };
  const lines = rows.map((cells, row) => cells.flatMap((cell, column) => {
    const isNumber = row > 0 && cell.matches(".number");
    const text = [...cell.childNodes].filter(node => node.nodeName !== "SMALL").map(node => node.textContent).join("");
    const interval = row ? cell.querySelector("small")?.textContent ?? "" : `${text}, interval`;
    return [field(text, isNumber), ...(hasInterval[column] ? [field(interval, isNumber)] : [])];
  }));
  return `\ufeff${lines.map(line => line.join(",")).join("\r\n")}\r\n`; // the mark tells Excel that it is UTF-8
}

for (const button of document.querySelectorAll(".csv")) {
  const table = button.parentElement.previousElementSibling.querySelector("table");
  button.hidden = false;
  button.addEventListener("click", () => download("table.csv", asCsv(table)));
}
