// Sorts and filters long tables. Cells are only ever set as text, and only a page of rows is in the document.
for (const section of document.querySelectorAll(".sortable")) {
  const find = (selector) => section.querySelector(selector);
  const rows = JSON.parse(find("script").textContent); // each cell is its text, and then any small print
  const body = find("tbody"), heads = [...section.querySelectorAll("th")], page = body.rows.length;
  const words = find("input"), more = find(".more button");
  const natural = new Intl.Collator("en", { numeric: true });
  let sorted = rows, limit = page;

  const draw = () => {
    const wanted = (words?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
    const found = sorted.filter((row) => wanted.every((word) => row.join().toLowerCase().includes(word)));
    body.replaceChildren();
    for (const row of found.slice(0, limit)) {
      const line = body.insertRow();
      row.forEach(([text, note], at) => {
        const cell = line.insertCell();
        cell.className = heads[at].className;
        cell.textContent = cell.dataset.mark = text;
        if (note) cell.appendChild(document.createElement("small")).textContent = note;
      });
    }
    find("output").textContent = `${body.rows.length.toLocaleString("en")} of ${found.length.toLocaleString("en")} shown`;
    more.hidden = found.length <= limit;
  };

  const sortBy = (at) => {
    const isText = !heads[at].classList.contains("amount"), now = heads[at].getAttribute("aria-sort");
    const rising = now ? now === "descending" : isText || heads[at].textContent.startsWith("Lowest");
    const size = (text) => (/^-?\d/.test(text) ? parseFloat(text.replaceAll(",", "")) : Number.MAX_VALUE); // no solution is worst
    const order = isText ? natural.compare : (a, b) => size(a) - size(b);
    const filled = rows.filter((row) => row[at][0]), empty = rows.filter((row) => !row[at][0]);
    sorted = filled.sort((a, b) => (rising ? 1 : -1) * order(a[at][0], b[at][0])).concat(empty);
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[at].setAttribute("aria-sort", rising ? "ascending" : "descending");
    draw();
  };

  heads.forEach((head, at) => {
    const button = document.createElement("button");
    button.append(...head.childNodes);
    button.addEventListener("click", () => sortBy(at));
    head.append(button);
  });
  words?.addEventListener("input", () => { limit = page; draw(); });
  words?.removeAttribute("hidden");
  more.addEventListener("click", () => { limit *= 4; draw(); });
  more.hidden = rows.length <= page;
}
