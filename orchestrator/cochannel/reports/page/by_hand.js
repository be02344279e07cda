// Faults by hand. They strike the picked cells or, if none is picked, the chosen one.
const picked = new Set(), fixed = new Set(run.fixed);
const linkInputs = [$("loss"), $("latency")];
let box = null;

const targets = () => (picked.size ? [...picked] : [view.cell]);

// A fixed cell has no agent to strike.
function pick(cells, on = true) {
  for (const cell of cells) on && !fixed.has(cell) ? picked.add(cell) : picked.delete(cell);
  draw();
}

function drawPicked() {
  const pen = $("map").getContext("2d");
  Object.assign(pen, { fillStyle: "rgb(0 114 178 / 0.22)", globalCompositeOperation: "destination-over" });
  pen.beginPath();
  for (const [x, y] of [...picked].filter((cell) => cell >= 0).map((cell) => spots[cell])) {
    pen.moveTo(x, y);
    pen.arc(x, y, 1.5 * radius + 7, 0, 2 * Math.PI);
  }
  if (box) pen.rect(box.x, box.y, box.toX - box.x, box.toY - box.y);
  pen.fill();
  $("whom").textContent = picked.size ? `${grouped(picked.size)} picked` : `Cell ${nameOf(view.cell)}`;
  $("pick").ariaPressed = picked.has(view.cell);
  if ($("central")) $("central").ariaPressed = picked.has(-1);
}

// These controls show how the run stands now, whoever has struck it, and whatever time the map shows.
function showConditions() {
  const { brokerDown, allLinks } = faultsAt(run.duration);
  $("broker").value = brokerDown ? "broker-up" : "broker-down";
  $("broker").textContent = brokerDown ? "Start the broker" : "Stop the broker";
  for (const input of linkInputs) {
    const [inForce] = inUnits(input.id, allLinks[input.id] ?? input.dataset.usual);
    if (inForce !== input.defaultValue) input.value = input.defaultValue = inForce;
  }
}

async function strike(event) {
  const fault = await order("faults", event);
  if (!fault) return;
  const whom = fault.cells.length > 4 ? `${grouped(fault.cells.length)} cells` : fault.cells.join(", ");
  tell(fault.warnings.join("; ") || `Struck at ${fault.at_s.toFixed(2)} s: ${fault.kind} ${whom}`, fault.warnings.length);
}

for (const button of document.querySelectorAll("[data-strikes]")) {
  button.onclick = () => {
    const cells = targets().map((cell) => (cell < 0 ? run.central : run.ids[cell]));
    strike(button.dataset.strikes === "cells" ? { kind: button.value, cells } : { kind: button.value });
  };
}

// Only what was changed is struck, so that a new loss leaves measured latencies as they are.
$("links").onsubmit = (event) => {
  event.preventDefault();
  const changed = linkInputs.filter((input) => input.value !== input.defaultValue);
  const values = changed.map((input) => [input.id, input.value + input.dataset.unit]);
  if (changed.length) strike({ kind: "link", ...Object.fromEntries(values) });
  else tell("The links already have this loss and latency.", true);
};

$("pick").onclick = () => pick([view.cell], !picked.has(view.cell));
$("around").onclick = () => pick([view.cell, ...run.links.filter((ends) => ends.includes(view.cell)).flat()]);
$("unpick").onclick = () => pick([...picked], false);
if ($("central")) $("central").onclick = () => pick([-1], !picked.has(-1));
$("map").addEventListener("keydown", (event) => {
  if (event.key === "Escape") $("unpick").click();
  if (event.key !== " ") return;
  event.preventDefault();
  $("pick").click();
});

// With Shift, a click picks or drops a cell, and a drag picks all in a box instead of panning.
$("map").addEventListener("pointerdown", ({ shiftKey, pointerId, offsetX: x, offsetY: y }) => {
  if (!shiftKey) return;
  drag = null;
  box = { x, y, toX: x, toY: y };
  $("map").setPointerCapture(pointerId);
});
$("map").addEventListener("pointermove", ({ offsetX, offsetY }) => {
  if (!box) return;
  Object.assign(box, { toX: offsetX, toY: offsetY });
  draw();
});
$("map").addEventListener("lostpointercapture", () => {
  if (!box) return;
  const { x, y, toX, toY } = box, cell = cellNear(x, y);
  const between = (value, a, b) => (value - a) * (value - b) <= 0;
  box = null;
  if (Math.hypot(toX - x, toY - y) < 5) return pick(cell === null ? [] : [cell], !picked.has(cell));
  pick([...spots.keys()].filter((each) => between(spots[each][0], x, toX) && between(spots[each][1], y, toY)));
});
overlays.push(drawPicked, showConditions);
drawNetwork();
