// The members that match the search, and the dialog that says which indices hold one.

import { get } from "../gateway/api.js";
import { Loader } from "../gateway/loader.js";
import { byId, make, redraw, setText } from "../parts/dom.js";
import { counted, day, percent } from "../parts/format.js";
import { Table, numberColumn } from "../parts/table.js";

const OFFERED = 4;
const TYPING_MS = 150;

export class MemberSearch {
  #search = "";
  #typing = 0;
  #member = null;
  #holders = [];

  constructor(store, navigation) {
    this.store = store;
    this.matches = new Loader(
      ([search]) => (search ? get("instruments", { search, limit: OFFERED + 1 }) : Promise.resolve()),
      (page, error) => this.#offer(page?.items ?? [], error),
    );
    const open = ({ index }) => {
      byId("holders").close();
      navigation.open(index);
      byId("detail").focus();
    };
    this.table = new Table("Indices that hold it", [
      { label: "Series", value: (holder) => holder.index, open },
      { label: "Name", kind: "long", value: (holder) => holder.name },
      { ...numberColumn("Weight", "weight", (weight) => percent(weight && weight * 100)), bar: true },
      { label: "Day", kind: "text.spare", value: (holder) => holder.date, text: ({ date }) => day(date) },
    ]);
    byId("holders-table").append(this.table.element);
    byId("holders-more").addEventListener("click", () => this.#load());
    byId("search").addEventListener("input", ({ target }) => {
      clearTimeout(this.#typing);
      this.#typing = setTimeout(() => {
        this.#search = target.value.trim().slice(0, 200);
        store.changed();
      }, TYPING_MS);
    });
  }

  draw() {
    const { link, connections } = this.store;
    this.matches.refresh([link === "open" ? this.#search : "", connections]);
  }

  #offer(members, error) {
    const button = (member) =>
      make(
        "button.chip",
        { type: "button", title: "Which indices hold this?", onclick: () => this.#open(member) },
        make("b", {}, member.instrument),
        member.name && make("span", {}, " ", member.name),
      );
    byId("member-matches").hidden = !members.length && !error;
    redraw(byId("member-matches"), [members, error?.message], () => [
      make("small", {}, error ? `Members cannot be searched. ${error.message}` : "Which indices hold"),
      ...members.slice(0, OFFERED).map(button),
      members.length > OFFERED && make("small", {}, "and more"),
    ]);
  }

  #open(member) {
    this.#member = { ...member };
    this.table.show((this.#holders = []));
    setText(byId("holders-title"), `Indices that hold ${member.instrument}`);
    const codes = Object.entries(member.identifiers).map(([name, code]) => `${name.toUpperCase()} ${code}`);
    setText(byId("holders-member"), [member.name, ...codes].filter(Boolean).join(" · "));
    byId("holders-more").hidden = true;
    byId("holders").showModal();
    this.#load();
  }

  async #load() {
    const member = this.#member;
    const after = this.#holders.at(-1)?.index;
    setText(byId("holders-count"), "Loading…");
    const page = await get("holders", { instrument: member.instrument, after }).catch((error) => error);
    if (member !== this.#member || after !== this.#holders.at(-1)?.index) return;
    if (page instanceof Error) return setText(byId("holders-count"), page.message);
    this.table.show((this.#holders = this.#holders.concat(page.items)));
    byId("holders-more").hidden = !page.next;
    const count = counted(this.#holders.length, "index", "indices");
    setText(
      byId("holders-count"),
      `${page.next ? `The first ${count} by id` : count}, at the latest prices.`,
    );
  }
}
