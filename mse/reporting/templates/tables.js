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

const fileName = (name, type) => `${name.replace(/[^\p{L}\p{N}.]+/gu, "_").slice(0, 80)}.${type}`;

// A spreadsheet would take some text for a formula.
const quoted = text => `"${text.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll("\xa0", " ").replaceAll('"', '""')}"`;
const plain = text => (isFinite(text.replaceAll(",", "")) ? text.replaceAll(",", "") : text === "–" ? "" : quoted(text));

// A cell's fields, by what they add to the heading.
function fieldsOf(cell) {
  const text = [...cell.childNodes].filter(node => node.nodeName !== "SMALL").map(node => node.textContent).join("");
  if (!cell.matches("td.number")) return { "": quoted(text) };
  const [lower, upper] = cell.querySelector("small")?.textContent.split(" to ").map(plain) ?? [];
  const marks = { ", approximate": text.includes("≈") && "yes", ", breaks the limit": text.includes("✗") && "yes" };
  return { "": plain(text.replace(/[✗≈ ]/g, "")), ", lower": lower, ", upper": upper, ...marks };
}

function asCsv(table) {
  const [headings, ...rows] = [...table.rows].filter(row => !row.hidden).map(row => [...row.cells].filter(cell => !cell.matches(".control")));
  const columns = headings.flatMap((heading, column) => {
    const fields = rows.map(cells => fieldsOf(cells[column]));
    const used = Object.keys(fields[0] ?? { "": "" }).filter(key => !key || fields.some(each => each[key]));
    return used.map(key => [quoted(heading.textContent + key), ...fields.map(each => each[key] || "")]);
  });
  const lines = columns[0].map((_, row) => columns.map(column => column[row]).join(","));
  return `\ufeff${lines.join("\r\n")}\r\n`; // the mark tells Excel that it is UTF-8
}

for (const button of document.querySelectorAll(".csv")) {
  const table = button.parentElement.previousElementSibling.querySelector("table");
  const name = () => table.dataset.name ?? table.closest("section").querySelector("h2").textContent;
  button.hidden = false;
  button.addEventListener("click", () => download(fileName(name(), "csv"), asCsv(table)));
}
