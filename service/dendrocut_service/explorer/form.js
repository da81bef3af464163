// The job's form, built from /methods.

import { byId, html, inWords, option } from "./dom.js";

const SILHOUETTE_ROWS = 20_000;
const TEXT_METRICS = ["semantic", "tfidf"];

export class JobForm {
  #catalogue;
  #dataset = null;
  #kind = "points";

  constructor(catalogue) {
    this.#catalogue = catalogue;
    byId("method").replaceChildren(...catalogue.methods.map(({ name }) => option(name)));
    byId("method").onchange = () => {
      this.#showMethod();
      // Only `auto` turns to a table's prose unasked.
      if (!this.#dataset?.is_prose || this.#kind === "strings" || byId("metric").value || this.#method.name === "auto") return;
      byId("metric").value = "semantic";
      leaveUnprepared("metric", "");
    };
    byId("metric").onchange = () => {
      this.#showMetric();
      leaveUnprepared("metric", "");
    };
    byId("scale").onchange = () => leaveUnprepared("scale", "auto");
    byId("count").oninput = () => (byId("height").value = "");
    byId("height").oninput = () => (byId("count").value = "");
    this.reset();
    this.setDataset(null);
  }

  /** Leaves every choice to the service. */
  reset() {
    this.fill({ method: { name: "auto" }, cut: { k: "auto" } });
  }

  get #method() {
    return this.#catalogue.methods.find(({ name }) => name === byId("method").value);
  }

  setDataset(dataset) {
    this.#dataset = dataset;
    const kind = (this.#kind = dataset?.kind ?? this.#kind);
    const isOfProse = ({ name }) => Boolean(dataset?.is_prose) && TEXT_METRICS.includes(name);
    const metrics = this.#catalogue.metrics.filter((each) => each.kinds.includes(kind) || isOfProse(each))
      .sort((one, other) => isOfProse(other) - isOfProse(one));
    const metric = byId("metric").value;
    byId("metric").replaceChildren(option("", "default"), ...metrics.map(({ name }) => option(name)));
    if (metrics.some(({ name }) => name === metric)) byId("metric").value = metric;
    byId("settings").hidden = !dataset;
    byId("scale-field").hidden = kind !== "points";
    byId("prepare-field").hidden = !["points", "mixed"].includes(kind) || Boolean(dataset?.sparse);
    byId("run").disabled = !dataset;
    this.#showMetric();
  }

  fill({ method, cut, sweep, metric, minkowski_p, scale = "auto", prepare }) {
    byId("method").value = method.name;
    this.#showMethod();
    for (const input of byId("parameters").querySelectorAll("[name]")) {
      const name = input.dataset.parameter;
      input.value = (input.tagName === "INPUT" && sweep?.[name]?.join(", ")) || (method[name] ?? input.value);
    }
    const values = { count: cut?.k, height: cut?.height, metric, exponent: minkowski_p, scale };
    for (const [id, value] of Object.entries(values)) byId(id).value = value ?? "";
    byId("prepare").checked = (prepare ?? usualPrepare(method, metric, scale)) === "auto";
    this.#showMetric();
  }

  request() {
    const method = { name: this.#method.name }, sweep = {};
    for (const input of byId("parameters").querySelectorAll("[name]")) {
      const values = input.value.split(",").filter((text) => text.trim()).map(parsed);
      const isList = this.#method.parameters[input.dataset.parameter].type === "array";
      if (values.length) method[input.dataset.parameter] = isList ? values : values[0];
      if (values.length > 1 && !isList) sweep[input.dataset.parameter] = values;
    }
    const given = (id) => (byId(id).closest("label").hidden || !byId(id).value.trim() ? undefined : parsed(byId(id).value));
    const k = given("count"), height = given("height");
    const prepare = byId("prepare").checked ? "auto" : "none";
    const isUsual = height !== undefined || byId("prepare-field").hidden || prepare === usualPrepare(method, given("metric"), given("scale"));
    const isSweep = Object.keys(sweep).length > 0;
    const scores = k !== undefined || this.#method.finds_clusters ? quickScores(this.#dataset) : undefined;
    return {
      dataset: this.#dataset.id,
      method,
      metric: given("metric"),
      minkowski_p: given("exponent"),
      // A height is in the data's own units.
      scale: height !== undefined && given("scale") === "auto" ? undefined : given("scale"),
      prepare: isUsual ? undefined : prepare,
      cut: height !== undefined ? { height } : k === undefined ? undefined : { k },
      ...(isSweep && { sweep, scores, select_by: scores?.[0] }),
    };
  }

  /** Marks the field that an error begins by naming, and clears the others. */
  markFault(message) {
    for (const input of byId("job-form").querySelectorAll("[name]")) {
      const isAtFault = message.replace(/^sweep\./, "method.").startsWith(input.name);
      input.setAttribute("aria-invalid", isAtFault);
      if (isAtFault) byId("settings").open = true;
      if (isAtFault && input.dataset.parameter) byId("parameters-box").open = true;
    }
  }

  #showMethod() {
    const { summary, parameters, takes_cut, finds_clusters } = this.#method;
    byId("method-summary").textContent = summary.replaceAll("`", "");
    byId("parameters").replaceChildren(...Object.entries(parameters).map(field));
    byId("parameters-box").hidden = !Object.keys(parameters).length;
    byId("count-field").hidden = !takes_cut;
    byId("height-field").hidden = this.#method.name !== "auto";
    byId("count").placeholder = finds_clusters ? "its own" : "a number, or auto";
    byId("count").value = finds_clusters ? "" : byId("count").value || "auto";
  }

  #showMetric() {
    byId("exponent-field").hidden = byId("metric").value !== "minkowski";
  }
}

/** What the service takes if the request does not say. */
const usualPrepare = ({ name }, metric, scale = "auto") => (name === "auto" && !metric && scale === "auto" ? "auto" : "none");

/** A metric or a scale that is chosen by hand is meant for the columns as they are. */
function leaveUnprepared(id, open) {
  if (byId(id).value !== open) byId("prepare").checked = false;
}

/** The scores that fit the data and keep the page quick. */
export function quickScores({ kind, n, sparse, has_gaps, is_prose }) {
  const silhouette = kind !== "edges" && n <= SILHOUETTE_ROWS ? ["silhouette"] : [];
  return kind === "points" && !sparse && !has_gaps && !is_prose ? [...silhouette, "calinski_harabasz", "davies_bouldin"] : silhouette;
}

/** Text that is no number or boolean goes to the service as it is, which explains any fault. */
function parsed(text) {
  const word = text.trim();
  if (word === "true" || word === "false") return word === "true";
  return Number.isFinite(Number(word)) ? Number(word) : word;
}

function field([name, schema]) {
  const type = schema.anyOf?.[0] ?? schema;
  const choices = type.type === "boolean" ? ["true", "false"] : type.enum;
  const attributes = { name: `method.${name}`, "data-parameter": name };
  const input = choices
    ? html("select", attributes, schema.default === null ? option("", "default") : null, choices.map((choice) => option(choice)))
    : html("input", { ...attributes, placeholder: "default" in schema ? "automatic" : "required" });
  input.value = schema.default ?? "";
  return html("label", { title: schema.description?.replace(/\s+/g, " ") }, inWords(name), input);
}
