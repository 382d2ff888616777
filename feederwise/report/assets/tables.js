// Sortable tables. Users' text only ever goes in as text.
"use strict";

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const dataOf = (element) => JSON.parse(element.querySelector(":scope > script").textContent);
const numberIn = (text) => (text === "" ? -Infinity : Number(text.replaceAll(",", "").replace("inf", "Infinity")));
const figures = (value) => value.toLocaleString("en", Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });

function tableOf(table, figure = make("figure", { className: "table" })) {
  const collator = new Intl.Collator("en", { numeric: true });
  const largest = table.bar < 0 ? 0 : table.rows.reduce((most, row) => Math.max(most, numberIn(row[table.bar])), 0);
  const body = make("tbody");
  const more = make("button", { onclick: () => fill(body.rows.length * 5) });

  function cellOf(text, column) {
    const cell = make("td", { className: table.is_number[column] ? "number" : text.length > 16 ? "long" : "" }, text);
    if (column === table.bar && largest > 0) {
      cell.classList.add("bar");
      cell.style.setProperty("--share", `${Math.max(0, (100 * numberIn(text)) / largest)}%`);
    }
    if (column === 0 && table.links && window.explorer) {
      cell.replaceChildren(make("button", { onclick: () => window.explorer.find(text, table.links, true) }, text));
    }
    return cell;
  }

  function fill(count) {
    body.replaceChildren(...table.rows.slice(0, count).map((row) => make("tr", {}, ...row.map(cellOf))));
    more.hidden = body.rows.length === table.total;
    more.disabled = body.rows.length === table.rows.length;
    more.textContent = `${figures(body.rows.length)} of ${figures(table.total)}` + (more.disabled ? "" : ". Show more");
  }

  const headers = table.headers.map((text, column) => {
    const isNumber = table.is_number[column];
    const header = make("th", { className: isNumber ? "number" : "" }, make("button", { title: "Sort" }, text));
    header.firstChild.onclick = () => {
      const falls = header.ariaSort ? header.ariaSort === "ascending" : isNumber;
      const order = isNumber ? (a, b) => numberIn(a) - numberIn(b) || 0 : collator.compare;
      table.rows.sort((a, b) => order(a[column], b[column]) * (falls ? -1 : 1));
      headers.forEach((other) => (other.ariaSort = null));
      header.ariaSort = falls ? "descending" : "ascending";
      fill(body.rows.length);
    };
    return header;
  });
  fill(table.shown);
  const grid = make("table", {}, make("thead", {}, make("tr", {}, ...headers)), body);
  figure.replaceChildren(make("figcaption", {}, table.title), make("div", { className: "scroll" }, grid), more);
  return figure;
}

// A table of the page's own making, from rows of text and numbers.
function listOf(title, headers, rows, shown, more = {}) {
  const is_number = headers.map((_, column) => typeof rows[0]?.[column] === "number");
  const cells = rows.map((row) => row.map((value) => (typeof value === "number" ? figures(value) : value)));
  return tableOf({ title, headers, is_number, rows: cells, total: rows.length, shown, bar: -1, links: "", ...more });
}
