// A series' closes, ticks and members as CSV, and its exported files.

import { csv, file, get, pathOf } from "../../gateway/api.js";
import { toast } from "../../parts/announce.js";
import { make, redraw } from "../../parts/dom.js";
import { day } from "../../parts/format.js";

// Without it, Excel reads names in the system's own encoding.
const BYTE_ORDER_MARK = "\ufeff";
// Long enough for a browser to have begun saving.
const KEPT_MS = 60_000;

const chosenDay = make("input", { type: "date" });
const lists = make("dl.terms.downloads");

export const downloads = {
  label: "Downloads",
  element: make("div", {}, make("label.download-day", {}, "Ticks and files of", chosenDay), lists),
  choice: chosenDay,

  async load({ index, date, time }) {
    const chosen = chosenDay.value;
    const { items } = await get(pathOf(index, "files"), { from: chosen, to: chosen });
    return { index, date: chosen || date, hasTicks: Boolean(time), files: items };
  },

  show(offered) {
    redraw(lists, offered, ({ index, date, hasTicks, files }) => {
      const rows = (part, query) => csv(pathOf(index, part), query);
      const members = () =>
        rows("members").catch((error) =>
          error.status === 404 ? rows("composition") : Promise.reject(error),
        );
      const exported = ({ date, version, file: name }) =>
        button(name, `${index}_${date}_v${version}_${name}`, () =>
          file(pathOf(index, "file"), { date, version, file: name }),
        );
      const versions = Map.groupBy(files, (each) => `Export of ${day(each.date)}, version ${each.version}`);
      return [
        group("CSV", [
          csvButton("Closes", `${index}_closes`, () => rows("closes", { limit: 10_000 })),
          hasTicks &&
            csvButton(`Ticks of ${day(date)}`, `${index}_${date}_ticks`, () =>
              rows("ticks", { date, limit: 10_000 }),
            ),
          csvButton("Members", `${index}_members`, members),
        ]),
        ...[...versions].reverse().map(([title, each]) => group(title, each.map(exported))),
      ];
    });
  },
};

const group = (title, buttons) => make("div", {}, make("dt", {}, title), make("dd", {}, buttons));

function csvButton(label, stem, load) {
  return button(
    label,
    `${stem}.csv`,
    async () => new Blob([BYTE_ORDER_MARK, ...(await load())], { type: "text/csv" }),
  );
}

/** A link could not carry the token, so the page fetches the file and hands it to the browser. */
function button(label, name, load) {
  const onclick = async () => {
    try {
      const href = URL.createObjectURL(await load());
      make("a", { href, download: name }).click();
      setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
    } catch (error) {
      toast(`${name} was not saved. ${error.message}`);
    }
  };
  return make("button", { type: "button", "aria-label": `Download ${label}`, onclick }, label);
}
