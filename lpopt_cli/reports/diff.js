// The table of changes: sort it, filter it, and show the locus of a row. Cells are only ever set as text.
const data = JSON.parse(document.getElementById("data").textContent);
const [search, kind, count, more, locus] = ["search", "kind", "count", "more", "locus"].map(id => document.getElementById(id));
const head = document.querySelector("#rows thead").insertRow(), body = document.querySelector("#rows tbody");
const classColumn = data.columns.indexOf("class"), PAGE = 200;
const order = new Map(data.rows.map((row, place) => [row, place])); // of the genome
const names = new Set(data.rows.map(row => row[0].toLowerCase()));
let sorted = data.columns.indexOf("pvalue"), direction = 1, limit = PAGE, shown = null;

function format(cell) {
  if (typeof cell !== "number") return cell ?? "";
  if (Number.isInteger(cell)) return String(cell);
  return Math.abs(cell) < 1e-3 ? cell.toExponential(1) : String(Number(cell.toPrecision(3)));
}

function compare(a, b) {
  const [x, y] = sorted ? [a[sorted], b[sorted]] : [order.get(a), order.get(b)];
  if (x === null || y === null) return (x === null) - (y === null);
  return direction * (x < y ? -1 : x > y ? 1 : 0);
}

function parsePlace(text) { // chr1:1,500,000, chr1:1.5Mb or a range of those
  const found = /^(.+):([\d,.]+)\s*([km]?)b?p?(?:-([\d,.]+)\s*([km]?)b?p?)?$/i.exec(text);
  if (!found) return null;
  const bases = (digits, unit) => Number(digits.replaceAll(",", "")) * { "": 1, k: 1e3, m: 1e6 }[unit.toLowerCase()];
  const start = bases(found[2], found[3] || (found[2].length < 6 && found[5]) || "");
  return { chrom: found[1].toLowerCase().replace(/^chr/, ""), start, end: found[4] ? bases(found[4], found[5]) : start + 1 };
}

function matches(row, words) {
  const sought = parsePlace(words), place = parsePlace(row[0]);
  if (sought && names.has(words)) return row.some(cell => String(cell).toLowerCase() === words);
  if (sought) return sought.chrom === place.chrom && sought.start < place.end && place.start < sought.end;
  return row.some(cell => typeof cell === "string" && cell.toLowerCase().includes(words))
    || data.genes[order.get(row)].some(gene => gene.toLowerCase() === words);
}

function wanted(row) {
  const changed = !["unchanged", "untested"].includes(row[classColumn]);
  const words = search.value.trim().toLowerCase();
  return (kind.value === "all" || kind.value === row[classColumn] || (kind.value === "changed" && changed))
    && matches(row, words);
}

function show(name) {
  shown = name;
  locus.src = data.loci[name];
  locus.alt = `${name} in each condition`;
  locus.hidden = false;
  for (const line of body.rows) line.classList.toggle("shown", line.cells[0].textContent === name);
}

function draw() {
  const rows = data.rows.filter(wanted).sort(compare);
  body.replaceChildren();
  for (const row of rows.slice(0, limit)) {
    const line = body.insertRow();
    for (const cell of row) Object.assign(line.insertCell(), { textContent: format(cell), className: typeof cell === "string" ? "text" : "" });
    if (Object.hasOwn(data.loci, row[0])) {
      Object.assign(line, { className: row[0] === shown ? "drawn shown" : "drawn", tabIndex: 0, onclick: () => show(row[0]) });
      line.onkeydown = event => { if (event.key === "Enter") show(row[0]); };
    }
  }
  [...head.cells].forEach((cell, column) => cell.setAttribute("aria-sort", column !== sorted ? "none" : direction > 0 ? "ascending" : "descending"));
  count.textContent = `${Math.min(limit, rows.length)} of ${rows.length} rows`;
  more.hidden = rows.length <= limit;
}

data.columns.forEach((name, column) => {
  const cell = head.appendChild(Object.assign(document.createElement("th"), { textContent: name, title: data.meanings[column], tabIndex: 0 }));
  if (data.rows.some(row => typeof row[column] === "string")) cell.className = "text";
  cell.onclick = () => { [direction, sorted] = [column === sorted ? -direction : 1, column]; draw(); };
  cell.onkeydown = event => { if (event.key === "Enter") cell.click(); };
});
for (const name of ["all", "changed", ...new Set(data.rows.map(row => row[classColumn]))]) kind.add(new Option(name));
search.oninput = kind.onchange = () => { limit = PAGE; draw(); };
more.onclick = () => { limit += 5 * PAGE; draw(); };
draw();
if (data.first !== null) show(data.first);
