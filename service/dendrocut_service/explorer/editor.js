// The form that opens on a card, to rename its cluster, merge it with another or split it.

import { byId, onSubmit } from "./dom.js";
import { reporting } from "./messages.js";
import { offerClusters } from "./titles.js";

export class CardEditor {
  #box = byId("editor");
  /** The cluster that is being edited, or null. */
  #label = null;

  constructor(actions) {
    const act = (id, action) => onSubmit(id, reporting("editor-error", async () => {
      const label = this.#label;
      try {
        await action(label);
      } catch (error) {
        // The cards are new if the cut was made a job first, and the form is then on none of them.
        if (this.#label === null && error.name !== "AbortError") return void (byId("result-error").textContent = error.message);
        throw error;
      }
      if (this.#label === label || this.#label === null) this.close(label);
    }));
    act("rename", (label) => actions.rename(label, byId("new-title").value.trim() || null));
    act("merge", (label) => actions.merge([label, Number(byId("merge-with").value)]));
    act("split", (label) => actions.split(label, Number(byId("parts").value)));
    this.#box.onclick = (event) => event.stopPropagation();
    this.#box.addEventListener("keydown", ({ key }) => key === "Escape" && this.close(this.#label));
  }

  toggle({ label, size, title, suggested_title }) {
    if (label === this.#label) return this.close(label);
    this.close();
    this.#label = label;
    byId("new-title").value = title && title !== suggested_title ? title : "";
    Object.assign(byId("parts"), { value: 2, max: size });
    byId("split").elements[1].disabled = size < 2;
    byId("merge-with").value = "";
    this.keepOver(() => {});
    byId("new-title").focus();
    byId("new-title").select();
  }

  /** The keyboard goes on from the card of `focused`, or else from the headline. */
  close(focused) {
    if (this.#label !== null) editButton(this.#label).ariaExpanded = false;
    this.#label = null;
    byId("editor-error").replaceChildren();
    byId("editor-home").append(this.#box);
    if (focused !== undefined) (editButton(focused) ?? byId("headline")).focus();
  }

  /** Stays open, with what was typed, while `redraw` replaces the cards by those of the same cut. */
  keepOver(redraw) {
    const focused = this.#box.querySelector(":focus");
    redraw();
    if (this.#label === null) return;
    const button = editButton(this.#label);
    button.ariaExpanded = true;
    button.parentNode.after(this.#box);
    offerClusters(byId("merge-with"), "Merge with…", (label) => label !== this.#label);
    focused?.focus();
  }
}

const editButton = (label) => byId("clusters").querySelector(`[data-edit="${label}"]`);
