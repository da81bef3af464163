// Warnings and refusals, with a button for each of their fixes.

import { byId, html } from "./dom.js";

let fixer = null;

/** `handler.canApply` says which fixes to offer, and `handler.apply` gets the one that is chosen. */
export const handleFixes = (handler) => (fixer = handler);

export const plain = (message) => message.replaceAll("`", "");

export function withFixes({ message, fixes }, { canApply, apply } = fixer) {
  const button = (fix) => html("button", { type: "button", click: () => apply(fix) }, fix.label);
  const buttons = (fixes ?? []).filter(canApply).map(button);
  return [plain(message), ...(buttons.length ? [html("div", { class: "row fixes" }, buttons)] : [])];
}

export const warningItems = (warnings, handler) =>
  warnings.map((warning) => html("li", {}, withFixes(warning, handler)));

/** Wraps an action so that its error appears in the element with this id, until the next try. */
export function reporting(id, action, handler) {
  return async (...parameters) => {
    byId(id).replaceChildren();
    try {
      await action(...parameters);
    } catch (error) {
      if (error.name === "AbortError") return;
      byId(id).replaceChildren(...withFixes(error, handler));
      byId(id).scrollIntoView({ block: "nearest" });
    }
  };
}
