// Sortable tables. Users' text only ever goes in as text.
"use strict";

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const dataOf = (element) => JSON.parse(element.querySelector(":scope > script").textContent);
const figures = (value, digits = 4) => value.toLocaleString("en", Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });

// `values` holds each column of figures as numbers, since its texts are rounded and may be in words.
function tableOf(table, figure = make("figure", { className: `table${table.headers.length > 4 ? " many" : ""}` })) {
  const collator = new Intl.Collator("en", { numeric: true });
  const order = table.rows.map((_, row) => row);
  const largest = table.bar < 0 ? 0 : (table.values[table.bar] ?? []).reduce((most, value) => Math.max(most, value), 0);
  const [body, count] = [make("tbody"), make("span", { className: "count" })];
  const more = make("button", { onclick: () => fill(body.rows.length * 5) }, "Show more");

  function cellOf(text, column, row) {
    const cell = make("td", { className: table.values[column] ? "number" : text.length > 16 ? "long" : "" }, text);
    cell.dataset.label = table.headers[column];
    if (column === table.bar && largest > 0) {
      cell.classList.add("bar");
      cell.style.setProperty("--share", `${Math.max(0, (100 * table.values[column][row]) / largest)}%`);
    }
    if (column === 0 && table.links && window.explorer) {
      cell.replaceChildren(make("button", { onclick: () => window.explorer.find(text, table.links, true) }, text));
    }
    return cell;
  }

  function fill(shown) {
    body.replaceChildren(...order.slice(0, shown).map((row) => make("tr", {}, ...table.rows[row].map((text, column) => cellOf(text, column, row)))));
    more.hidden = body.rows.length === table.rows.length;
    count.textContent = body.rows.length < table.total ? `the first ${figures(body.rows.length)} of ${figures(table.total)}` : "";
    figure.classList.toggle("long", body.rows.length > 20);
  }

  const headers = table.headers.map((text, column) => {
    const values = table.values[column];
    const header = make("th", { className: values ? "number" : "" }, make("button", { title: "Sort" }, text));
    header.firstChild.onclick = () => {
      const falls = header.ariaSort ? header.ariaSort === "ascending" : Boolean(values);
      const rising = values ? (a, b) => (values[a] ?? -Infinity) - (values[b] ?? -Infinity) || 0 : (a, b) => collator.compare(table.rows[a][column], table.rows[b][column]);
      order.sort((a, b) => rising(a, b) * (falls ? -1 : 1));
      headers.forEach((other) => (other.ariaSort = null));
      header.ariaSort = falls ? "descending" : "ascending";
      fill(body.rows.length);
    };
    return header;
  });
  fill(table.shown);
  const grid = make("table", {}, make("thead", {}, make("tr", {}, ...headers)), body, ...figure.querySelectorAll("tfoot"));
  const notes = figure.querySelectorAll(".terms");
  figure.replaceChildren(make("figcaption", {}, table.title, count), make("div", { className: "scroll" }, grid), more, ...notes);
  return figure;
}

// A table of the page's own making, from rows of text and numbers.
function listOf(title, headers, rows, shown, more = {}) {
  const values = headers.map((_, column) => (typeof rows[0]?.[column] === "number" ? rows.map((row) => row[column]) : null));
  const cells = rows.map((row) => row.map((value) => (typeof value === "number" ? figures(value) : value)));
  return tableOf({ title, headers, values, rows: cells, total: rows.length, shown, bar: -1, links: "", ...more });
}
