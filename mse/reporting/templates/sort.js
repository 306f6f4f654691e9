// A click on a heading sorts its table; another reverses it. Cells without a number go last.
for (const heading of document.querySelectorAll("th")) {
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
