"use strict";

// The table of all genes. The data stay in columns, and only one page of rows is ever drawn.
{
  const genes = JSON.parse(document.getElementById("gene-data").textContent);
  const table = document.getElementById("all-gene-table");
  const [search, status, previous, next] = ["gene-search", "gene-count", "previous-page", "next-page"].map((id) => document.getElementById(id));
  const PAGE = 12;
  const LONGEST_PAGE = 200; // a pasted list is shown whole, up to here
  const everything = genes.gene.map((_, row) => row);
  const [mixed, shortList] = [new Set(genes.mixed), new Set(genes.short_list)];
  const arrays = genes.classes.reduce((sum, [size]) => sum + size, 0);
  const count = (number) => number.toLocaleString("en");

  let index; // made at the first search
  let found = { rows: everything };
  let rows = everything;
  let sorting = null;
  let start = 0;

  function makeIndex() {
    const byName = new Map();
    const texts = everything.map((row) => {
      const names = genes.gene[row].toLowerCase();
      for (const name of new Set([names, ...names.split(" /// "), ...genes.ids[row].toLowerCase().split("\t")])) {
        byName.get(name)?.push(row) ?? byName.set(name, [row]);
      }
      return [names, genes.description[row].toLowerCase()];
    });
    return { byName, texts };
  }

  // One word or phrase is looked for in names and descriptions, the gene of that name or id first.
  // A list is of whole names and ids.
  function find(text) {
    const wanted = text.trim().toLowerCase();
    if (!wanted) return { rows: everything };
    index ??= makeIndex();
    const within = (part) => everything.filter((row) => index.texts[row][part].includes(wanted));
    const named = (name) => index.byName.get(name.toLowerCase()) ?? [];
    const words = [...new Set(text.split(/[\s,;|"]+|\/\/\//).map((word) => word.replace(/^[['(]+|['\])]+$/g, "")).filter(Boolean))];
    const isList = words.length > 1 && !named(wanted).length && words.every((word) => named(word).length);
    const matches = isList ? [] : [...new Set([...named(wanted), ...within(0), ...within(1)])];
    if (matches.length) return { rows: matches, searched: true };
    let missing = words.filter((word) => !named(word).length);
    if (missing.length === words.length) missing = [text.trim().slice(0, 200)];
    return { rows: [...new Set(words.flatMap(named))], searched: true, isList: true, missing };
  }

  const orders = {};
  function sorted(some, { column, ascending }) {
    if (!orders[column]) {
      const cells = column === "gene" ? genes.gene.map((name) => name.toLowerCase()) : genes[column].map((value) => value ?? -Infinity);
      const ties = column === "fdr" ? genes.p_value : everything;
      orders[column] = [...everything].sort((a, b) => (cells[a] < cells[b] ? -1 : cells[a] > cells[b] ? 1 : ties[a] - ties[b]));
    }
    const kept = some === everything ? null : new Set(some);
    const ordered = orders[column].filter((row) => kept?.has(row) ?? true);
    return ascending ? ordered : ordered.reverse();
  }

  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    if (className) made.className = className;
    made.append(...children.filter(Boolean));
    return made;
  }

  function link(symbol) {
    const term = encodeURIComponent(/^ENS.*\d{6}$/.test(symbol) ? symbol : `${symbol}[sym]`);
    const href = `https://www.ncbi.nlm.nih.gov/gene/${/^\d+$/.test(symbol) ? symbol : `?term=${term}`}`;
    return Object.assign(element("a", "", symbol), { href, target: "_blank", rel: "noreferrer" });
  }

  function nameCell(row) {
    const names = genes.has_gene[row] ? genes.gene[row].split(" /// ").flatMap((name) => [" /// ", link(name)]).slice(1) : [genes.gene[row]];
    const about = genes.description[row] && element("small", "wrap", genes.description[row]);
    const cell = element("td", "name", ...names, " ", shortList.has(row) && element("span", "tag good", "selected"), " ", about);
    cell.title = `Best probe: ${genes.ids[row].split("\t")[0] || genes.gene[row]}`;
    return cell;
  }

  // As outcomes/words.py's Effect says it.
  function changeCell(log2fc) {
    const { up, down, aside, form } = genes.effect;
    const size = Math.abs(log2fc);
    const fixed = (value, digits) => value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    const numbers = {
      times: size >= 20 ? "" : `${fixed(2 ** size, 2 ** size >= 9.95 ? 0 : 2 ** size >= 1.5 ? 1 : 2)} times `,
      ratio: fixed(2 ** log2fc, 2),
      log2: `${log2fc < 0 ? "−" : "+"}${form === ".2f" ? size.toFixed(2) : Number(size.toPrecision(2))}`,
    };
    const said = (text) => text.replace(/\{(\w+)\}/g, (_, name) => numbers[name]);
    const words = log2fc < 0 ? element("span", "sign down", `▼ ${said(down)}`) : element("span", "sign up", `▲ ${said(up)}`);
    return element("td", "", words, " ", element("small", "wide", said(aside)));
  }

  // A line of dots for each class. Each letter is one array's value, from a (low) to z.
  function strips(row) {
    let at = row * arrays;
    if (at >= genes.values.length) return "";
    const svg = (tag, attributes) => {
      const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const pair of Object.entries(attributes)) made.setAttribute(...pair);
      return made;
    };
    const picture = svg("svg", { class: "strips", viewBox: `-4 -5 108 ${10 * genes.classes.length}`, role: "img", "aria-label": "Values by class" });
    genes.classes.forEach(([size, colour], line) => {
      const letters = [...genes.values.slice(at, (at += size))].filter((letter) => letter !== " ");
      const dots = letters.map((letter, i) => `M${4 * (letter.charCodeAt(0) - 97)} ${10 * line + 1.5 * ((i % 3) - 1)}h0`);
      picture.append(svg("path", { d: dots.join(""), stroke: colour, "stroke-width": size > 12 ? 3 : 5 }));
    });
    return picture;
  }

  const probability = (value) => (value >= 0.001 || !value ? String(Number(value.toPrecision(2))) : value.toExponential(0));

  function geneRow(row) {
    return element(
      "tr",
      row < genes.differ ? "" : "unclear",
      nameCell(row),
      changeCell(genes.log2fc[row]),
      element("td", "wide", probability(genes.p_value[row])),
      element("td", "", probability(genes.fdr[row])),
      element("td", "wide", genes.mean_case[row]?.toFixed(1)),
      element("td", "wide", genes.mean_control[row]?.toFixed(1)),
      element("td", "wide", `${genes.n_probes[row]} `, mixed.has(row) && element("span", "sign mixed", "◆ mixed")),
      element("td", "", strips(row)),
    );
  }

  const pageSize = () => (found.isList ? LONGEST_PAGE : PAGE);

  function show() {
    const end = Math.min(start + pageSize(), rows.length);
    table.tBodies[0].replaceChildren(...rows.slice(start, end).map(geneRow));
    const sentences = rows.length ? [`${count(start + 1)} to ${count(end)} of ${count(rows.length)}.`] : [];
    if (found.searched && rows.length) sentences.push(`With an FDR of at most 5%: ${count(rows.filter((row) => row < genes.differ).length)}.`);
    if (found.missing?.length) {
      const others = found.missing.length > 30 ? ` and ${count(found.missing.length - 30)} more` : "";
      sentences.push(`Not found: ${found.missing.slice(0, 30).join(", ")}${others}. The annotation may use another name, or the array may lack it, or its values were too few or constant.`);
    }
    if (found.searched && genes.cut_at) sentences.push(`Only the first ${genes.cut_at} characters of a description are searched; results.xlsx has them whole.`);
    status.textContent = sentences.join(" ");
    previous.disabled = start === 0;
    next.disabled = end >= rows.length;
  }

  function arrange() {
    rows = sorting ? sorted(found.rows, sorting) : found.rows;
    start = 0;
    show();
  }

  function markSorting(heading) {
    for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
    heading?.setAttribute("aria-sort", sorting.ascending ? "ascending" : "descending");
  }

  search.addEventListener("input", () => {
    found = find(search.value);
    sorting = null; // or the gene that was asked for could be pages away
    markSorting();
    arrange();
  });
  for (const heading of table.querySelectorAll("th[data-column]")) {
    heading.addEventListener("click", () => {
      const { column } = heading.dataset;
      sorting = { column, ascending: sorting?.column === column ? !sorting.ascending : ["gene", "p_value", "fdr"].includes(column) };
      markSorting(heading);
      arrange();
    });
  }
  for (const [button, step] of [[previous, -1], [next, 1]]) {
    button.addEventListener("click", () => {
      start += step * pageSize();
      show();
    });
  }
  show();
}
