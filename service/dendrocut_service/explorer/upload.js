// Getting a file to the service, and showing how it was read.

import { call, latest } from "./api.js";
import { brief, byId, count, counted, html, note, onFile, onSubmit, option, table } from "./dom.js";
import { plain, reporting, warningItems } from "./messages.js";

const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces" };
const PREVIEW_COLUMNS = 12;

const ROLES = ["number", "category", "date", "text", "id", "label"];
const MOST_ROLES_SHOWN = 100, MOST_ROLES_UNFOLDED = 40;

let file = null;
/** Those that the user or a fix has set for this file, by column. */
const roles = new Map();

export const hasFile = () => file !== null;

/** A name for the job on a file: its own, without the extensions. */
export const titleOf = ({ name }) => name.replace(/(?<=.)(\.[a-z]\w*){1,2}$/i, "");

export const fileTitle = () => file && titleOf(file);

/** With the categories and dates, which only a job that prepares the table takes. */
export const usableColumns = ({ d, roles: found = [] }) => Math.max(d, found.filter(({ role }) => ["number", "category", "date"].includes(role)).length);

/** For when the page turns to a dataset that did not come from the file. */
export function forgetFile() {
  file = null;
  byId("reading").hidden = true;
}

/**
 * `onNewFile` hears of each new file. `onDataset` gets each new dataset, with the job's fields that a
 * fix asked for, and null while there is none. Returns a function that reads the file with a fix.
 */
export function offerUpload(onNewFile, onDataset) {
  const send = reporting("data-error", latest(async (signal, jobFields) => {
    onDataset(null);
    byId("dataset").replaceChildren(note(`Reading ${file.name}…`));
    const query = Object.fromEntries(new FormData(byId("reading-form")));
    query.na = query.na.split(",").map((word) => word.trim());
    query.role = [...roles].map((pair) => pair.join(":"));
    try {
      const dataset = await call("datasets", { method: "POST", body: file, query, signal });
      showDataset(dataset, file.name, (column, role) => {
        roles.set(column, role);
        send();
      });
      onDataset(dataset, jobFields);
    } catch (error) {
      if (!signal.aborted) {
        byId("dataset").replaceChildren();
        if (roles.size) byId("dataset").append(html("div", {}, html("button", { type: "button", click: forgetRoles }, "Guess the roles again")));
        else if (!error.fixes?.length) byId("reading").open = true;
      }
      throw error;
    }
  }));
  const forgetRoles = () => {
    roles.clear();
    send();
  };
  const take = (chosen) => {
    file = chosen;
    roles.clear();
    byId("reading-form").reset();
    byId("reading").hidden = false;
    onNewFile();
    return send();
  };

  onFile("choose", "file", take);
  byId("example").onclick = reporting("data-error", async () =>
    take(new File([await (await fetch("explorer/iris.csv")).blob()], "iris.csv")));
  onSubmit("reading-form", send);
  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      const isTaken = event.defaultPrevented;
      event.preventDefault();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop" && !isTaken && event.dataTransfer.files.length) take(event.dataTransfer.files[0]);
    });
  }
  return ({ read, job }) => {
    for (const [name, value] of Object.entries(read)) {
      const control = byId("reading-form").elements[name];
      if (name === "role") for (const pair of [value].flat()) roles.set(...pair.split(/:(?=[^:]*$)/));
      else if (control.type === "checkbox") control.checked = value === "true";
      else control.value = value;
    }
    send(job);
  };
}

/** `onRole` reads the file again with a column in another role. Without it, roles are only shown. */
export function showDataset(dataset, name, onRole = null) {
  const { kind, n, d } = dataset;
  const shape = dataset.is_prose ? "texts" : d !== null ? `rows × ${counted(usableColumns(dataset), "column")}` : `rows of ${kind.replace("_", " ")}`;
  byId("dataset").replaceChildren(
    html("p", {}, html("strong", {}, name), `: ${count(n)} ${shape}`),
    note(describeReading(dataset.reading)),
    html("ul", { class: "warnings" }, warningItems(dataset.warnings)),
    ...preview(dataset),
    ...roleList(dataset.roles ?? [], onRole),
  );
}

function roleList(columns, onRole) {
  if (!columns.length) return [];
  // Of a wide table, the columns that are no numbers are those worth checking.
  const isWide = columns.length > MOST_ROLES_SHOWN;
  const shown = columns.filter(({ column, role }) => !isWide || role !== "number" || roles.has(column)).slice(0, MOST_ROLES_SHOWN);
  const rows = shown.map(({ column, role, why }) => {
    const change = ({ target }) => onRole(column, target.value);
    const choice = html("select", { "aria-label": `Role of ${column}`, change }, ROLES.map((each) => option(each)));
    [choice.value, choice.disabled] = [role, !onRole];
    return [html("td", {}, column, note(plain(why))), choice];
  });
  const open = onRole && (columns.length <= MOST_ROLES_UNFOLDED || roles.size) ? "" : undefined;
  return [html("details", { id: "roles", open }, html("summary", {}, "The role of each column"),
    table(["Column", "Role"], rows), note(isWide ? `${count(columns.length - shown.length)} more are not listed.` : ""))];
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

function preview({ is_prose, columns, preview: { names, points, strings } }) {
  const rows = points?.map((row) => row.slice(0, PREVIEW_COLUMNS).map((cell) => (cell === null ? "" : brief(cell)))) ?? strings?.map((text) => [text]);
  // The numbers beside prose, such as its dates in seconds, are not what is clustered.
  if (!rows || (is_prose && points)) return [];
  const header = points ? rows[0].map((_, column) => columns?.[column] ?? column) : ["Text"];
  return [names ? table(["Name", ...header], rows.map((row, index) => [names[index], ...row])) : table(header, rows)];
}
