// Step 3: where the electrodes lie, and which of them make the 12-lead ECG.

import { element, emptyNote, fillMenu, named, render, setShown, setText } from "../dom.js";
import { counted } from "../numbers.js";
import { change, draft, upload } from "./draft.js";
import { action, field, hint, menu, placedCount } from "./parts.js";
import { torsoPicture } from "./torso.js";

const USUAL_ROWS = [8, 12, 6, 10, 7, 9, 5, 4];
const WIRINGS = {
  down: ["Down each strip", { order: "strips" }],
  up: ["Up each strip", { order: "strips", upwards: true }],
  "down-up": ["Down one, up the next", { order: "strips", snake: true }],
  "up-down": ["Up one, down the next", { order: "strips", upwards: true, snake: true }],
  rows: ["Along each row, from the top", { order: "rows" }],
  "rows-up": ["Along each row, from below", { order: "rows", upwards: true }],
};
// As a share of the way round from under the right arm, across the chest.
const STARTS = {
  "Under the right arm": 0,
  "At the sternum": 0.25,
  "Under the left arm": 0.5,
  "At the spine": 0.75,
};
const DIRECTIONS = [
  ["left", "Over the chest to the left"],
  ["right", "Over the chest to the right"],
];

const PARTS = { torso: "The torso", sock: "A sock" };
const TURNS = {
  round: ["Turn", "A quarter turn about the spine, if the chest is not under Front"],
  over: ["Tip", "A quarter turn forwards, if the file's z does not point to the head"],
  mirror: ["Mirror", "Exchange left and right"],
};

const labelsOf = (channels, ...roles) =>
  channels.filter(({ role }) => roles.includes(role)).map(({ label }) => [label, label]);
const number = (name) => named("input.count", name, { inputmode: "numeric", autocomplete: "off" });

function gridForm() {
  const [columns, rows] = [number("grid-columns"), number("grid-rows")];
  const wiring = menu(
    "grid-wiring",
    Object.entries(WIRINGS).map(([key, [text]]) => [key, text]),
  );
  const start = menu(
    "grid-start",
    Object.keys(STARTS).map((text) => [text, text]),
  );
  const direction = menu("grid-direction", DIRECTIONS);
  const first = menu("grid-first", []);
  let guessedFor = 0;

  function place(event) {
    event.preventDefault();
    const count = Number(columns.value);
    const mirrored = direction.value === "right";
    change("grid", {
      ...WIRINGS[wiring.value][1],
      columns: count,
      rows: Number(rows.value),
      mirrored,
      first_column: Math.round(STARTS[start.value] * count) + (mirrored ? 0 : 1),
      first: first.value,
    });
  }

  for (const input of [columns, rows]) Object.assign(input, { required: true, pattern: "\\d+" });
  const counts = element("span.counts", {}, columns, "strips of", rows);
  const form = element(
    "form.tools",
    { onsubmit: place },
    field("Round the torso", counts),
    field("From channel", first),
    field("Channels run", wiring),
    field("The first strip is", start),
    field("The next ones go", direction),
    named("button.primary", "grid-place", {}, "Place"),
  );
  function update({ placeable }) {
    const leads = placeable.map((label) => [label, label]);
    fillMenu(first, leads, first.value || leads[0]?.[0]);
    if (guessedFor === leads.length) return;
    guessedFor = leads.length;
    rows.value = USUAL_ROWS.find((count) => leads.length % count === 0) ?? USUAL_ROWS[0];
    columns.value = Math.floor(leads.length / rows.value) || "";
  }
  return { form, update };
}

/** Where a part's points begin now, or else the first lead that has no place. */
function firstLeadOf(part, { surface, invasive }) {
  const placed = (part === "sock" ? invasive : surface).find((one) => one.position_mm);
  const meant = part === "sock" && invasive.find(({ group }) => group === "sock");
  return (placed || meant || surface.find((one) => !one.position_mm))?.label;
}

function fileForm() {
  const first = menu("montage-first", []);
  const part = menu("montage-part", Object.entries(PARTS), "torso", () => {
    first.value = firstLeadOf(part.value, draft.shown) ?? first.value;
  });
  const file = named("input", "montage-file", {
    type: "file",
    accept: ".csv,.tsv,.txt,.xlsx,.pts",
    onchange: () => upload("montage", file, { part: part.value, first: first.value }),
  });
  const form = element(
    "div.tools",
    {},
    field("Points lie on", part),
    field("The first point is", first),
    field("A .pts file, or a table", file),
    hint("A table names its channels: its columns are label, and x, y, z or row, column."),
  );
  function update({ channels, placeable }) {
    const leads = channels
      .filter(({ label, role }) => placeable.includes(label) || ["sock", "catheter"].includes(role))
      .map(({ label }) => [label, label]);
    fillMenu(first, leads, first.value || leads[0]?.[0]);
  }
  return { form, update };
}

export function electrodesStep() {
  const forms = { grid: gridForm(), file: fileForm() };
  let way = "grid";
  // The role that the next click gives; undefined: the first that is missing.
  let picked;
  const armed = () => picked ?? Object.entries(draft.shown.roles).find(([, label]) => !label)?.[0];

  const ways = Object.entries({ grid: "Strips or a grid", file: "From a file" }).map(
    ([key, text]) => {
      return { key, button: action(`montage-by-${key}`, text, () => (way = key)) };
    },
  );
  const placed = named("span.hint", "montage-summary");
  const clear = action(
    "montage-clear",
    "Remove the montage",
    () => change("no-montage"),
    "button.minor",
  );
  const turns = element(
    "span.counts",
    {},
    ...Object.entries(TURNS).map(([how, [text, title]]) => {
      const button = action(`montage-turn-${how}`, text, () => change("turn", { how }));
      return Object.assign(button, { title });
    }),
  );
  const unassign = action("ecg12-clear", "Clear", () => change("no-ecg12"));
  const picture = named("div.torso", "setup-torso");
  const roles = element("div.roles");
  const advice = element("span.hint");
  const propose = action("ecg12-propose", "Propose from the positions", () => change("propose"));

  function assign(role, label) {
    picked = undefined;
    if (role) change("ecg12", { role, label });
  }

  function roleControl(role, label, options) {
    const choice = menu(`ecg12-${role}`, options, label, () => assign(role, choice.value));
    choice.ariaLabel = `Channel of ${role}`;
    const button = action(`ecg12-pick-${role}`, role, () => (picked = role));
    button.ariaPressed = String(role === armed());
    return element("span.role", {}, button, choice);
  }

  function update(shown) {
    const { surface, invasive, channels, montage } = shown;
    for (const { key, button } of ways) {
      button.ariaPressed = String(key === way);
      setShown(forms[key].form, key === way);
      forms[key].update(shown);
    }
    const onSock = placedCount(invasive) ? `, and ${placedCount(invasive)} on the sock` : "";
    const count = `${placedCount(surface)} of ${counted(surface.length, "lead")} placed${onSock}`;
    setText(placed, montage ? `${montage}: ${count}` : count);
    setShown(clear, montage);
    setShown(
      turns,
      surface.some((one) => one.position_mm && !one.cell),
    );
    setShown(
      unassign,
      surface.some((one) => one.ecg12),
    );
    render(picture, [surface, shown.roles], () =>
      surface.length
        ? torsoPicture(surface, shown.roles, (label) => assign(armed(), label))
        : emptyNote("There is no torso lead."),
    );
    picture.classList.toggle("unplaced", !placedCount(surface));
    const options = [["", "—"], ...labelsOf(channels, "surface", "ignore")];
    render(roles, [shown.roles, options, armed()], () =>
      Object.entries(shown.roles).map(([role, label]) => roleControl(role, label, options)),
    );
    propose.disabled = !placedCount(surface) || Object.values(shown.roles).every(Boolean);
    const how = armed()
      ? `Click the electrode that is ${armed()}, or choose its channel.`
      : "To move one, click its name, then an electrode.";
    setText(advice, shown.ecg12 && !shown.roles.RA ? "The stream has its own 12 leads." : how);
  }

  const key = (side, text) => element(`span.key.${side}`, {}, text);
  return {
    title: "Electrodes",
    summary: ({ surface, ecg12 }) =>
      surface.length ? `${placedCount(surface)} placed · ${ecg12 ? "12" : "no 12"} leads` : "",
    body: [
      element("div.tools", {}, ...ways.map(({ button }) => button), placed, turns, clear),
      forms.grid.form,
      forms.file.form,
      picture,
      element(
        "div.tools",
        {},
        element("h3", {}, "12-lead ECG"),
        propose,
        unassign,
        advice,
        key("right", "subject's right"),
        key("left", "left"),
      ),
      roles,
    ],
    update,
  };
}
