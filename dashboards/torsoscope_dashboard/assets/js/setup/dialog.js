// The set-up: four steps, what they give, and saving it all as a rig.

import { ask, toast } from "../commands.js";
import { openDialog } from "../dialogs.js";
import { byId, element, fillMenu, named, render, setAttribute, setShown, setText } from "../dom.js";
import { store } from "../store.js";
import { channelsStep } from "./channels.js";
import { apply, change, draft, settled } from "./draft.js";
import { electrodesStep } from "./electrodes.js";
import { heartStep } from "./heart.js";
import { action, askFirst, field, menu } from "./parts.js";
import { runs } from "./run-state.js";
import { streamStep } from "./stream.js";
import { unlocks } from "./unlocks.js";

const LOOK_EVERY_MS = 1000;

export class SetupDialog {
  #steps = Object.entries({
    stream: streamStep(),
    channels: channelsStep(),
    electrodes: electrodesStep(),
    heart: heartStep(),
  }).map(([name, step], n) => {
    const summary = element("small");
    const tab = action(`step-${name}`, `${n + 1}  ${step.title}`, () => (this.#current = name));
    tab.append(summary);
    return { name, step, summary, tab, box: element("div.step", {}, ...step.body) };
  });
  #current = "stream";
  #unlocks = named("aside.scroll", "setup-unlocks");
  #error = named("p.error", "setup-error", { role: "alert" });
  #state = named("span.hint", "setup-state");
  #rigs = menu("rig-open", [], "", () => this.#openRig());
  #name = named("input", "rig-name", { value: "rig", maxlength: 40, autocomplete: "off" });
  #revert = action("setup-revert", "Discard changes", () => change("revert"));
  #apply = action("setup-apply", "Use without saving", async (click) => {
    if (await settled(click)) this.#use();
  });
  #save = action(
    "setup-save",
    "Save and use",
    (click) => this.#saveAndUse(click),
    "button.primary",
  );
  #lookDue = 0;
  // What the monitor was attached to when the draft was last fetched.
  #fetchedFor = "";

  constructor() {
    const tabs = element("div.steps", {}, ...this.#steps.map(({ tab }) => tab));
    const gives = element("div.gives", {}, element("h3", {}, "This rig gives"), this.#unlocks);
    const footer = element(
      "div.tools.footer",
      {},
      field("Saved rigs", this.#rigs),
      this.#state,
      this.#revert,
      this.#apply,
      field("Save as", this.#name),
      this.#save,
    );
    const boxes = this.#steps.map(({ box }) => box);
    byId("setup-body").append(tabs, ...boxes, gives, this.#error, footer);
    byId("setup").onclose = () => {
      if (draft.shown?.applied === false && !store.status?.ended)
        toast("The set-up's changes are kept, but not in use yet", "done");
    };
  }

  open(step) {
    this.#current = step ?? this.#current;
    [this.#fetchedFor, draft.error] = ["", ""];
    openDialog("setup", "Set up the rig");
  }

  update() {
    if (!byId("setup").open || !store.status) return;
    this.#keepFresh();
    setText(this.#error, draft.error ? `Not done: ${draft.error}` : "");
    setAttribute(byId("setup-body"), "aria-busy", draft.waiting > 0);
    const { shown } = draft;
    for (const { name, step, summary, tab, box } of this.#steps) {
      setAttribute(tab, "aria-current", name === this.#current);
      setShown(box, shown && name === this.#current);
      if (!shown) continue;
      tab.disabled = !shown.stream && ["channels", "electrodes"].includes(name);
      setText(summary, step.summary(shown));
      if (name === this.#current) step.update(shown);
    }
    for (const button of [this.#revert, this.#apply]) setShown(button, shown && !shown.applied);
    this.#save.disabled = !shown;
    if (!shown) return;
    render(this.#unlocks, { ...shown, streams: null }, unlocks);
    const none = shown.rigs.length ? "Open…" : "None yet";
    fillMenu(this.#rigs, [["", none], ...shown.rigs.map((name) => [name, name])], "");
    const kept = shown.saved ? `saved as ${shown.name}.toml in ${shown.rigs_folder}` : "not saved";
    setText(this.#state, `${shown.applied ? "In use" : "Not in use yet"}, ${kept}`);
    setText(this.#save, shown.applied ? "Save" : "Save and use");
  }

  /** Streams come and go, and the draft is tried on whichever is attached. */
  async #keepFresh() {
    const { run, state, detail, recording } = store.status;
    const attached = [
      run,
      store.setup?.segment,
      recording.file,
      state === "WAITING" && detail,
    ].join();
    const changedElsewhere = runs().rig_revision > draft.shown?.revision;
    if ((attached !== this.#fetchedFor || changedElsewhere) && !draft.waiting) {
      this.#fetchedFor = attached;
      await change("show");
      if (draft.shown?.name && document.activeElement !== this.#name)
        this.#name.value = draft.shown.name;
    } else if (this.#current === "stream" && performance.now() >= this.#lookDue) {
      this.#lookDue = Infinity;
      const { streams } = await ask({ command: "rig", kind: "streams" });
      this.#lookDue = performance.now() + LOOK_EVERY_MS;
      if (streams && draft.shown) draft.shown.streams = streams;
    }
  }

  async #openRig() {
    const name = this.#rigs.value;
    this.#rigs.value = "";
    if (name && (await change("open", undefined, name))) this.#name.value = name;
  }

  async #use() {
    if (!(await apply())) return false;
    byId("setup").close();
    return true;
  }

  async #saveAndUse(click) {
    if (!(await settled(click))) return;
    const name = this.#name.value;
    if (!(await change("save", undefined, name))) {
      if (!draft.error.includes("already")) return;
      draft.error = "";
      const lines = [
        `A rig named ${name} is saved already. Runs that used it keep their own copy.`,
      ];
      const question = { title: "Replace the saved rig?", lines, yes: "Replace it", no: "Keep it" };
      if (!(await askFirst(question)) || !(await change("save", { replace: true }, name))) return;
    }
    this.#name.value = draft.shown.name;
    if (await this.#use()) toast(`Saved as ${draft.shown.name}.toml, and in use`, "done");
  }
}
