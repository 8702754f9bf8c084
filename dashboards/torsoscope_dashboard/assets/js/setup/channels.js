// Step 2: each channel's signal as it arrives, its role and its unit.

import { Surface, theme } from "../charts/canvas.js";
import { ask } from "../commands.js";
import { element, named, render, setShown, setText } from "../dom.js";
import { MISSING, counted } from "../numbers.js";
import { store } from "../store.js";
import { change } from "./draft.js";
import { field, hint, menu } from "./parts.js";

const ROLES = {
  surface: "Torso lead",
  sock: "Sock lead",
  catheter: "Catheter lead",
  trigger: "Trigger",
  ignore: "Not analysed",
};
const LEAD_ROLES = ["surface", "sock", "catheter"];
const UNITS = ["uV", "mV", "V", "0.1 uV"];
const AUTOMATIC = "automatic";
const LEVELS = 255;
const TRACES_EVERY_MS = 500;

const rounded = (value) => String(Number(value.toPrecision(3)));

/** From the lowest to the highest value, as the channel is read. */
function spanText(span, { role, unit, mv_per_unit }) {
  if (span == null) return MISSING;
  if (span === 0) return "flat";
  if (!LEAD_ROLES.includes(role)) return `${rounded(span)} ${role === "ignore" ? unit : ""}`;
  const mv = span * mv_per_unit;
  if (mv >= 1000) return `${rounded(mv / 1000)} V`;
  return mv >= 0.1 ? `${rounded(mv)} mV` : `${rounded(1000 * mv)} µV`;
}

const setRole = (labels, role) =>
  change("role", { labels, role: role === AUTOMATIC ? null : role });

function unitInput(name, label, onchange) {
  const attributes = { list: "setup-units", autocomplete: "off", "aria-label": label, onchange };
  return named("input.unit", name, attributes);
}

class Row {
  #surface = new Surface(element("canvas"));
  #span = named("span.span", "channel-span");
  #role = element("span");
  #fault;
  channel;
  #reason = named("span.reason", "channel-reason");

  constructor(label, onTick) {
    this.label = label;
    const ticking = { type: "checkbox", "aria-label": `Select ${label}`, onclick: onTick };
    this.tick = named("input", "channel-tick", ticking);
    this.unit = unitInput("channel-unit", `Unit of ${label}`, () =>
      change("unit", { labels: [label], unit: this.unit.value }),
    );
    // A unit that was refused does not stay in its field.
    this.unit.onblur = () => (this.#fault = null);
    const trace = element("div.trace", {}, this.#surface.canvas);
    const cells = [this.tick, element("b", { title: label }, label), trace, this.#span, this.#role];
    const attributes = { "data-label": label };
    this.box = named("div.channel", "channel", attributes, ...cells, this.unit, this.#reason);
  }

  update(channel) {
    const fault = channel.role === "surface" && store.status.bad_leads[channel.label];
    if (channel === this.channel && fault === this.#fault) return;
    [this.channel, this.#fault] = [channel, fault];
    const { label, role, role_told, unit, unit_told, reason } = channel;
    render(this.#role, [role, role_told], () => {
      const options = [...Object.entries(ROLES), ...(role_told ? [[AUTOMATIC, "Automatic"]] : [])];
      const made = menu("channel-role", options, role, () => setRole([label], made.value));
      made.ariaLabel = `Role of ${label}`;
      return made;
    });
    this.box.dataset.role = role;
    this.unit.placeholder = unit || "no unit";
    if (document.activeElement !== this.unit) this.unit.value = unit_told;
    const why = role_told ? "your choice" : reason;
    setText(this.#reason, fault ? `⚠ left out now: ${fault}` : why);
    this.#reason.classList.toggle("fault", Boolean(fault));
  }

  /** `levels` holds a low and a high for each stretch; 0 is a missing value. */
  draw(levels, span) {
    const surface = this.#surface;
    setText(this.#span, spanText(span, this.channel));
    if (!surface.fit()) return;
    surface.clear();
    const colour = LEAD_ROLES.includes(this.channel.role) ? theme().trace : theme().muted;
    surface.stroke({ colour }, (pen) => {
      levels.forEach((level, n) => {
        const x = (Math.floor(n / 2) * 2 * surface.width) / levels.length;
        const y = 2 + (1 - level / LEVELS) * (surface.height - 4);
        if (level) pen[levels[n - 1] ? "lineTo" : "moveTo"](x, y);
      });
    });
  }
}

export function channelsStep() {
  let rows = [];
  let lastTicked = 0;
  let tracesDue = 0;
  const ticked = () =>
    rows.filter((row) => row.tick.checked && !row.box.hidden).map((row) => row.label);

  const list = named("div.scroll.channels", "setup-channels");
  const filter = menu("channels-filter", [["", "All channels"], ...Object.entries(ROLES)], "");
  const allUnit = unitInput("all-unit", "Unit of every lead", () =>
    change("unit", { unit: allUnit.value }),
  );
  allUnit.placeholder = "as sent";
  const roles = [["", "Choose…"], ...Object.entries(ROLES), [AUTOMATIC, "Automatic"]];
  const bulkRole = menu("ticked-role", roles, "", async () => {
    if (bulkRole.value) await setRole(ticked(), bulkRole.value);
    bulkRole.value = "";
  });
  const bulkUnit = unitInput("ticked-unit", "Unit of the ticked channels", async () => {
    if (ticked().length) await change("unit", { labels: ticked(), unit: bulkUnit.value });
    bulkUnit.value = "";
  });
  const count = element("b");
  const bulk = element("div.tools", {}, count, field("Role", bulkRole), field("Unit", bulkUnit));
  const tickHint = hint("Tick channels to change several at once; Shift ticks a range.");
  const tickAll = element("input", {
    type: "checkbox",
    "aria-label": "Select all",
    onclick: () => rows.forEach((row) => (row.tick.checked = tickAll.checked)),
  });
  const traceHeading = element("span", {}, "Signal");
  const headings = ["Peak to peak", "Role", "Unit", "Why"].map((text) => element("span", {}, text));
  const head = [tickAll, element("span", {}, "Channel"), traceHeading, ...headings];

  function onTick(index, { shiftKey }) {
    const [from, to] = [Math.min(index, lastTicked), Math.max(index, lastTicked)];
    if (shiftKey)
      for (const row of rows.slice(from, to + 1)) row.tick.checked = rows[index].tick.checked;
    lastTicked = index;
  }

  async function drawTraces() {
    tracesDue = Infinity;
    const { ok, bins, seconds, spans, levels } = await ask({ command: "rig", kind: "traces" });
    tracesDue = performance.now() + TRACES_EVERY_MS;
    if (!ok || spans.length !== rows.length) return;
    const isLive = store.status.state !== "STALE";
    setText(
      traceHeading,
      `${isLive ? "Last" : "⚠ Stopped: its last"} ${Math.round(seconds)} s, unfiltered`,
    );
    const bytes = atob(levels);
    const { top, bottom } = list.getBoundingClientRect();
    const inSight = [...rows.entries()].filter(([, { box }]) => {
      const at = box.getBoundingClientRect();
      return at.height && at.bottom > top - 100 && at.top < bottom + 100;
    });
    for (const [n, row] of inSight) {
      const own = bytes.slice(2 * bins * n, 2 * bins * (n + 1));
      row.draw(
        Array.from(own, (byte) => byte.charCodeAt(0)),
        spans[n],
      );
    }
  }

  function update({ channels, unit }) {
    render(
      list,
      channels.map(({ label }) => label),
      (labels) => {
        rows = labels.map((label, n) => new Row(label, (event) => onTick(n, event)));
        return rows.map((row) => row.box);
      },
    );
    rows.forEach((row, n) => {
      row.update(channels[n]);
      setShown(row.box, [channels[n].role, ""].includes(filter.value));
    });
    if (document.activeElement !== allUnit) allUnit.value = unit;
    setText(count, `${counted(ticked().length, "channel")} ticked`);
    setShown(bulk, ticked().length);
    setShown(tickHint, !ticked().length);
    if (performance.now() >= tracesDue) drawTraces();
  }

  const units = element(
    "datalist",
    { id: "setup-units" },
    ...UNITS.map((unit) => new Option(unit)),
  );
  const tools = [field("Show", filter), field("Unit of every lead", allUnit), tickHint, bulk];
  return {
    title: "Channels",
    summary: ({ channels }) => {
      const leads = channels.filter(({ role }) => LEAD_ROLES.includes(role));
      return channels.length ? `${leads.length} of ${channels.length} are leads` : "";
    },
    body: [
      element("div.tools", {}, ...tools),
      element("div.channel.head", {}, ...head),
      list,
      units,
    ],
    update,
  };
}
