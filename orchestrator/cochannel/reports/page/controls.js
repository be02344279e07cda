// What a report and the live view share: drawing, the mouse and the keys. Each defines its own goTo.
const overlays = []; // Each is called once the map is drawn.
let drag = null;

// A property of a link as people write it: its number, and its unit.
function inUnits(key, value) {
  const [factor, unit] = { latency: [1000, " ms"], jitter: [1000, " ms"], burst: [1, ""] }[key] ?? [100, "%"];
  return [String(+(factor * value).toPrecision(6)), unit];
}

function describe(faults, collisions) {
  const on = run.ids.filter((_, cell) => channelsAt(cell, view.time).length).length;
  const busy = run.usage[countUpTo(run.usage, view.time, (step) => step[0]) - 1][1];
  const held = [...faults.primaries].filter(([, cells]) => cells.size).map(([channel]) => channel);
  const list = (cells) => [...cells].slice(0, 8).map(nameOf).join(", ") + (cells.size > 8 ? ", …" : "");
  const allLinks = Object.entries(faults.allLinks).map(([key, value]) => `${key} ${inUnits(key, value).join("")}`);
  $("now").textContent = [
    `On the air: ${grouped(on)} of ${grouped(run.ids.length)} cells. Channels in use: ${busy}.`,
    !run.sharing && `Pairs in collision: ${grouped(collisions.length)}.`,
    faults.off.size && `Switched off: ${list(faults.off)}.`,
    faults.cut.size && `Cut off: ${list(faults.cut)}.`,
    faults.unheard.size && `Hearing, but not heard: ${list(faults.unheard)}.`,
    faults.paused.size && `Paused: ${list(faults.paused)}.`,
    faults.steps.size && `Clocks that have jumped: ${list(new Set(faults.steps.keys()))}.`,
    allLinks.length && `All links: ${allLinks.join(", ")}.`,
    faults.links && `Link faults in force: ${grouped(faults.links)}.`,
    faults.brokerDown && "The broker is down.",
    held.length && `Held by a primary user, somewhere: ${held.join(", ")}.`,
  ].filter(Boolean).join(" ");
  const own = channelsAt(view.cell, view.time);
  const [protocol] = run.groups.find(([, cells]) => cells.includes(view.cell)) ?? [];
  $("about").textContent = `${nameOf(view.cell)} ${protocol ? `runs ${protocol}, and ` : ""}is ` +
    (faults.off.has(view.cell) ? "switched off." : own.length ? `on channel ${own.join(", ")}.` : "silent.");
}

function drawNetwork(faults = faultsAt(view.time), collisions = collisionsAt(view.time)) {
  drawMap(faults, collisions);
  for (const overlay of overlays) overlay();
}

function drawMoment() {
  const faults = faultsAt(view.time), collisions = collisionsAt(view.time);
  $("clock").textContent = `${view.time.toFixed(3)} s`;
  describe(faults, collisions);
  drawNetwork(faults, collisions);
}

function draw() {
  drawMoment();
  drawCharts();
  if (run.trace) drawSequence();
}

function choose(cell) {
  $("cell").selectedIndex = view.cell = cell;
  $("cell").dispatchEvent(new Event("chosen"));
  draw();
}

function moveView(change) {
  Object.assign(view, change);
  layOutMap();
  drawNetwork();
}

// The point that stays in place is given from the middle of the map.
function zoomBy(factor, x = 0, y = 0) {
  const zoom = Math.max(1, Math.min(500, view.zoom * factor)), by = zoom / view.zoom;
  moveView(zoom === 1 ? { zoom, x: 0, y: 0 } : { zoom, x: x + (view.x - x) * by, y: y + (view.y - y) * by });
}

function layOut() {
  layOutMap();
  layOutCharts();
}

$("cell").onchange = () => choose($("cell").selectedIndex);
for (const name of Object.keys(chartLayers)) {
  $(name).onclick = (event) => goTo(timeOf(event.offsetX, $(name).clientWidth));
}
$("map").onpointerdown = (event) => {
  drag = { x: event.clientX - view.x, y: event.clientY - view.y };
  const cell = cellNear(event.offsetX, event.offsetY);
  if (cell !== null) choose(cell);
};
$("map").onpointermove = (event) => {
  if (drag && event.buttons) return moveView({ x: event.clientX - drag.x, y: event.clientY - drag.y });
  const cell = cellNear(event.offsetX, event.offsetY);
  $("map").title = cell === null ? "" : `${nameOf(cell)}: ${channelsAt(cell, view.time).join(", ") || "silent"}`;
};
addEventListener("pointerup", () => (drag = null));
$("map").addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomBy(Math.exp(-event.deltaY / 300), event.offsetX - $("map").clientWidth / 2, event.offsetY - $("map").clientHeight / 2);
}, { passive: false });
$("map").onkeydown = (event) => {
  const pan = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
  const factor = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[event.key];
  if (!(pan || factor) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  if (pan) moveView({ x: view.x + pan[0], y: view.y + pan[1] }); else zoomBy(factor);
};
$("nearer").onclick = () => zoomBy(1.5);
$("further").onclick = () => zoomBy(1 / 1.5);
$("ids").onchange = () => draw();
addEventListener("resize", () => { layOut(); draw(); });

function begin(cell) {
  for (const id of run.ids) $("cell").add(new Option(id));
  buildLegend(draw);
  layOut();
  choose(cell);
}
