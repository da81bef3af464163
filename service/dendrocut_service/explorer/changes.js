// What has changed since the job that this one follows, and who moved where.

import { byId, count, counted, html, inARow, note, table } from "./dom.js";
import { titled } from "./titles.js";

const MOST_CHANGES = 256, MOST_MOVES = 12, MOST_TRAITS = 3;

function growth({ size, size_before }) {
  if (!size || !size_before) return "";
  const percent = Math.round(100 * (size / size_before - 1));
  return `${percent > 0 ? "+" : percent < 0 ? "−" : ""}${count(Math.abs(percent))}%`;
}

const inWords = (numbers) => (numbers.length ? `${numbers.length > 1 ? "clusters" : "cluster"} ${inARow(numbers)}` : "");

function whatHappened({ cluster, change, size, sources, into }) {
  const [from, to] = [sources, into].map((numbers) => inWords(numbers.filter((each) => each !== cluster)));
  const events = [from && (change === "split" ? `Split from ${from}` : `Took in ${from}`), to && (size ? `Gave rise to ${to}` : `Merged into ${to}`)];
  return events.filter(Boolean).join("; ") || { new: "New", gone: "Gone" }[change] || "Goes on";
}

/** For a card. One that goes on as it was has none. */
export function changeMark(change) {
  const words = change.change !== "kept" ? whatHappened(change) : change.size !== change.size_before && `It had ${counted(change.size_before, "row")} before.`;
  return words ? html("p", { class: `note change ${change.change}` }, words) : null;
}

function inBrief(changes) {
  const kinds = ["kept", "new", "gone", "split", "merged"].map((kind) => [changes.filter(({ change }) => change === kind).length, kind]);
  return kinds.filter(([number]) => number).map(([number, kind]) => `${count(number)} ${kind !== "kept" ? kind : number === 1 ? "goes on" : "go on"}`).join(", ");
}

function moveList(moves, titles) {
  if (!moves) return [note("The rows have no ids that both files share, so who moved where is not known.")];
  const total = (chosen) => chosen.reduce((sum, { size }) => sum + size, 0);
  const inBoth = moves.filter(({ before, after }) => before !== null && after !== null);
  const between = inBoth.filter(({ before, after }) => before !== after).sort((a, b) => b.size - a.size);
  const [joined, left] = ["before", "after"].map((end) => total(moves.filter((move) => move[end] === null)));
  const rows = between.slice(0, MOST_MOVES).map(({ before, after, size }) => [...[before, after].map((each) => titled(each, titles.get(each))), count(size)]);
  return [
    html("p", {}, inBoth.length ? `Of the ${counted(total(inBoth), "row")} in both, ${count(total(between))} moved to another cluster.` : "No row is in both.",
      joined || left ? ` ${count(joined)} joined, and ${count(left)} left.` : null),
    ...(rows.length ? [html("details", {}, html("summary", {}, "Who moved where"), table(["From", "To", "Rows"], rows),
      note(between.length > rows.length ? `These are the ${rows.length} largest moves.` : ""))] : []),
  ];
}

/** An edit's changes are what the user has just asked for, so only the cards mark them. */
export function showChanges({ result: { changes, moves }, request }) {
  if (!changes || request.edits) return;
  const line = (each) => [
    titled(each.cluster, each.title), count(each.size_before), count(each.size), growth(each),
    html("td", {}, html("span", { class: `change ${each.change}` }, whatHappened(each)), each.traits.slice(0, MOST_TRAITS).map(({ text }) => html("p", {}, text))),
  ];
  const ranked = changes.toSorted((a, b) => (a.change === "kept") - (b.change === "kept")).slice(0, MOST_CHANGES);
  byId("changes-title").textContent = `What changed: ${inBrief(changes)}`;
  byId("changes").open = changes.some((each) => each.change !== "kept" || each.size !== each.size_before || each.traits.length);
  byId("change-list").replaceChildren(table(["Cluster", "Before", "Now", "Growth", "What happened"], ranked.map(line)));
  byId("move-list").replaceChildren(...moveList(moves, new Map(changes.map(({ cluster, title }) => [cluster, title]))));
}
