// Naming a run, stopping it, and starting the next.

import { ask, toast } from "../commands.js";
import { openDialog } from "../dialogs.js";
import { byId, element, named, render, setShown, setText } from "../dom.js";
import { duration } from "../numbers.js";
import { action, askFirst, field, hint } from "./parts.js";
import { lengthAndSize, links, namesOf, ongoingVf, runs, verdict } from "./run-state.js";

const LONGEST_NAME = 80;

const finishedList = named("div.finished", "finished-runs");
const heldText = element("span");
const withHeld = named("input", "run-with-held", { type: "checkbox" });
const heldChoice = element("label.tick", {}, withHeld, heldText);
let wasWhole = false;
// The run that the dialog's forms are about.
let formsFor = "";

/** The run's folder tells the monitor which one is meant. */
const meant = () => runs().present?.folder ?? "";

/** A form for the two names; `submit` gets them, and returns the monitor's answer or nothing. */
function namesForm(name, given, submitText, submit, ...extras) {
  const input = (key, placeholder) =>
    named("input", `${name}-${key}`, {
      value: given[key] ?? "",
      placeholder,
      maxlength: LONGEST_NAME,
      autocomplete: "off",
    });
  const [subject, runName] = [input("subject", "Pig 12"), input("run_name", "Dofetilide")];
  const error = named("p.error", `${name}-error`, { role: "alert" });
  const button = named("button.primary", `${name}-submit`, {}, submitText);
  const onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    const answer = await submit({ subject: subject.value, run_name: runName.value });
    button.disabled = false;
    if (answer?.ok) byId("runs").close();
    error.textContent = answer?.error ? `Not done: ${answer.error}` : "";
    if (answer?.error && !error.isConnected) toast(error.textContent, "failed");
  };
  const fields = [field("Subject", subject), field("Run", runName)];
  return element("form.names", { onsubmit }, ...fields, button, ...extras, error);
}

async function startNext(names, folder) {
  const lines = ["This run is saved, and the next begins with the very next sample.", ongoingVf()];
  const question = { title: "End this run?", lines, yes: "End it, and start the next" };
  if (folder && !(await askFirst({ ...question, no: "Keep this run going" }))) return null;
  const entry = { ...names, folder, with_held: withHeld.checked };
  return ask({ command: "run", kind: "start", entry });
}

/** `typed` holds the next run's names so far. */
function showForms(typed) {
  const [{ present }, folder] = [runs(), meant()];
  formsFor = folder;
  const next = (text, ...extras) =>
    namesForm("next", typed, text, (names) => startNext(names, folder), ...extras);
  const rename = (names) => ask({ command: "run", kind: "name", entry: { ...names, folder } });
  withHeld.checked = wasWhole = runs().held_whole;
  const forms = present
    ? [
        element("h3", {}, "This run"),
        namesForm("this", present, "Name it", rename),
        hint(`It is kept in ${present.folder}`),
        element("h3", {}, "The next heart"),
        next("Start the next run…"),
        hint("This run then ends and is saved. No sample is lost between the two."),
      ]
    : [next("Start recording", heldChoice)];
  byId("runs-body").replaceChildren(...forms, finishedList);
  setText(byId("runs-title"), present ? "Runs" : "Start the next run");
}

export function openRuns() {
  openDialog("runs", "Runs");
  showForms({});
  byId("runs-body").querySelector("input").focus();
}

function typedNames() {
  const typed = (key) => byId("runs-body").querySelector(`[data-testid=next-${key}]`).value;
  return { subject: typed("subject"), run_name: typed("run_name") };
}

export async function stopRun() {
  const [folder, name] = [meant(), namesOf(runs().present)];
  const lines = [
    "The run is saved and gets its report. The signal stays on the page, but nothing is recorded until you start the next run.",
    ongoingVf(),
  ];
  const title = `Stop recording${name ? ` “${name}”` : ""}?`;
  if (!(await askFirst({ title, lines, yes: "Stop and save", no: "Keep recording" }))) return;
  const answer = await ask({ command: "run", kind: "stop", entry: { folder } });
  if (!answer.ok) toast(`Not stopped: ${answer.error}`, "failed");
}

export function finishedRow(run, linked = links(run)) {
  const about = [lengthAndSize(run), run.folder].filter(Boolean).join(" · ");
  const words = element("div", {}, element("b", {}, verdict(run)), hint(about));
  return named("div.finished-run", "finished-run", { "data-state": run.state }, words, ...linked);
}

export function updateRuns() {
  if (!byId("runs").open || !runs()) return;
  // Another screen has stopped or started a run.
  if (meant() !== formsFor) showForms(typedNames());
  const { finished, held_s, held_whole } = runs();
  render(finishedList, finished, () => [
    ...(finished.length ? [element("h3", {}, "Finished")] : []),
    ...finished.toReversed().map((run) => finishedRow(run)),
  ]);
  if (wasWhole && !held_whole) withHeld.checked = wasWhole = false;
  setShown(heldChoice, held_s > 0);
  setText(
    heldText,
    held_whole
      ? `Begin with the ${duration(held_s)} since the stop, so that no sample is missing`
      : `Begin with the last ${duration(held_s)}, which are still in memory`,
  );
}

const dismissed = new Set();

/** Under the tabs: that nothing is being recorded, and that the last run is safe. */
export function runStrip() {
  const { present, finished } = runs();
  const last = finished.at(-1);
  if (present && (!last || dismissed.has(last.index))) return null;
  const build = () => [
    ...(present ? [] : [element("b", {}, "NOT RECORDING.")]),
    element("span", { title: last?.folder ?? "" }, last ? verdict(last) : ""),
    ...(last ? links(last) : []),
    present
      ? action("run-strip-dismiss", "Dismiss", () => dismissed.add(last.index))
      : action("run-strip-start", "Start the next run…", openRuns, "button.primary"),
  ];
  const tone = !present || last.state === "incomplete" ? "caution" : "";
  return { data: [Boolean(present), last], build, tone };
}
