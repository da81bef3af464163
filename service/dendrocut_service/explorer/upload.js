// Getting a file to the service, and showing how it was read.

import { call, latest } from "./api.js";
import { brief, byId, count, html, note, table } from "./dom.js";
import { reporting, warningItems } from "./messages.js";

const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces" };
const PREVIEW_COLUMNS = 12;

let file = null;

export const hasFile = () => file !== null;

/** For when the page turns to a dataset that did not come from the file. */
export function forgetFile() {
  file = null;
  byId("reading").hidden = true;
}

/**
 * `onFile` hears of each new file. `onDataset` gets each new dataset, with the job's fields that a
 * fix asked for, and null while there is none. Returns a function that reads the file with a fix.
 */
export function offerUpload(onFile, onDataset) {
  const send = reporting("data-error", latest(async (signal, jobFields) => {
    onDataset(null);
    byId("dataset").replaceChildren(note(`Reading ${file.name}…`));
    const query = Object.fromEntries(new FormData(byId("reading-form")));
    try {
      const dataset = await call("datasets", { method: "POST", body: file, query, signal });
      showDataset(dataset, file.name);
      onDataset(dataset, jobFields);
    } catch (error) {
      if (!signal.aborted) {
        byId("dataset").replaceChildren();
        if (!error.fixes?.length) byId("reading").open = true;
      }
      throw error;
    }
  }));
  const take = (chosen) => {
    file = chosen;
    byId("reading-form").reset();
    byId("reading").hidden = false;
    onFile();
    return send();
  };

  byId("choose").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => {
    if (target.files.length) take(target.files[0]);
    target.value = "";
  };
  byId("example").onclick = reporting("data-error", async () =>
    take(new File([await (await fetch("explorer/iris.csv")).blob()], "iris.csv")));
  byId("reading-form").onsubmit = (event) => {
    event.preventDefault();
    send();
  };
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
    });
  }
  return ({ read, job }) => {
    for (const [name, value] of Object.entries(read)) {
      const control = byId("reading-form").elements[name];
      if (control.type === "checkbox") control.checked = value === "true";
      else control.value = value;
    }
    send(job);
  };
}

export function showDataset(dataset, name = "The job’s data") {
  const { kind, n, d } = dataset;
  const shape = d !== null ? `rows × ${count(d)} columns` : `rows of ${kind.replace("_", " ")}`;
  byId("dataset").replaceChildren(
    html("p", {}, html("strong", {}, name), `: ${count(n)} ${shape}`),
    note(describeReading(dataset.reading)),
    html("ul", { class: "warnings" }, warningItems(dataset.warnings)),
    ...preview(dataset),
  );
}

function describeReading(reading) {
  if (!reading) return "";
  const { format, containers, encoding, sheet, delimiter, decimal, header, name_column, weight_column } = reading;
  const facts = [
    `Read as ${format === "table" ? "a text table" : format.replace("_", " ")}`,
    ...containers,
    encoding,
    sheet && `sheet ${sheet}`,
    delimiter && `split at ${DELIMITERS[delimiter] ?? delimiter}`,
    decimal === "," && "decimal commas",
    header !== null && (header ? "with a header" : "no header"),
    name_column !== null && `names from column ${name_column}`,
    weight_column !== null && `weights from column ${weight_column}`,
  ];
  return `${facts.filter(Boolean).join(", ")}.`;
}

function preview({ columns, preview: { names, points, strings } }) {
  const rows = points?.map((row) => row.slice(0, PREVIEW_COLUMNS).map(brief)) ?? strings?.map((text) => [text]);
  if (!rows) return [];
  const header = points ? rows[0].map((_, column) => columns?.[column] ?? column) : ["Text"];
  return [names ? table(["Name", ...header], rows.map((row, index) => [names[index], ...row])) : table(header, rows)];
}
