// The slider, the buttons, the mouse and the keys.
const PLAY_SECONDS = 30;
const faultTimes = run.faults.flatMap((f) => [f.at_s, f.until_s ?? Infinity])
  .filter((time) => time <= run.duration).sort((a, b) => a - b);
const troubles = [...faultTimes, ...run.collisions.map((c) => c[0])].sort((a, b) => a - b);
const moments = [...run.times, faultTimes];
let playing = null, drag = null;

function describe(faults, collisions) {
  const on = run.ids.filter((_, cell) => channelsAt(cell, view.time).length).length;
  const busy = run.usage[countUpTo(run.usage, view.time, (step) => step[0]) - 1][1];
  const held = [...faults.primaries].filter(([, cells]) => cells.size).map(([channel]) => channel);
  const list = (cells) => [...cells].slice(0, 8).map(nameOf).join(", ") + (cells.size > 8 ? ", …" : "");
  $("now").textContent = [
    `On the air: ${grouped(on)} of ${grouped(run.ids.length)} cells. Channels in use: ${busy}.`,
    !run.sharing && `Pairs in collision: ${grouped(collisions.length)}.`,
    faults.off.size && `Switched off: ${list(faults.off)}.`,
    faults.cut.size && `Cut off: ${list(faults.cut)}.`,
    faults.unheard.size && `Hearing, but not heard: ${list(faults.unheard)}.`,
    faults.paused.size && `Paused: ${list(faults.paused)}.`,
    faults.steps.size && `Clocks that have jumped: ${list(new Set(faults.steps.keys()))}.`,
    faults.links && `Link faults in force: ${grouped(faults.links)}.`,
    faults.brokerDown && "The broker is down.",
    held.length && `Held by a primary user, somewhere: ${held.join(", ")}.`,
  ].filter(Boolean).join(" ");
  const own = channelsAt(view.cell, view.time);
  $("about").textContent = `${nameOf(view.cell)} is ` +
    (faults.off.has(view.cell) ? "switched off." : own.length ? `on channel ${own.join(", ")}.` : "silent.");
}

function draw() {
  const faults = faultsAt(view.time), collisions = collisionsAt(view.time);
  $("clock").textContent = `${view.time.toFixed(3)} s`;
  describe(faults, collisions);
  drawMap(faults, collisions);
  drawCharts();
  if (run.trace) drawSequence();
}

function goTo(time) {
  $("time").value = view.time = Math.max(0, Math.min(run.duration, time));
  draw();
}

function choose(cell) {
  $("cell").selectedIndex = view.cell = cell;
  $("own").replaceChildren();
  for (const [kind, counts] of Object.entries(run.traffic[cell] ?? {})) {
    const row = $("own").insertRow();
    for (const text of [kind, ...counts.map(grouped)]) row.insertCell().textContent = text;
  }
  draw();
}

function play(on) {
  cancelAnimationFrame(playing);
  playing = null;
  $("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (view.time >= run.duration) view.time = 0;
  const pace = Math.max(run.duration / PLAY_SECONDS, Math.min(1, run.duration / 8)) / 1000;
  const frame = (last) => requestAnimationFrame((now) => {
    goTo(view.time + pace * (now - (last ?? now)));
    if (view.time < run.duration) playing = frame(now); else play(false);
  });
  playing = frame(null);
}

function moveView(change) {
  Object.assign(view, change);
  layOutMap();
  draw();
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

$("time").max = run.duration;
$("time").value = view.time;
$("time").oninput = () => goTo(Number($("time").value));
$("play").onclick = () => play(playing === null);
$("on").onclick = () => goTo(moments.reduce(
  (next, times) => Math.min(next, times[countUpTo(times, view.time)] ?? next), run.duration));
$("back").onclick = () => goTo(moments.reduce(
  (last, times) => Math.max(last, times[countUpTo(times, view.time - 1e-7) - 1] ?? 0), 0));
$("trouble").disabled = !troubles.length;
$("trouble").onclick = () => goTo(troubles[countUpTo(troubles, view.time)] ?? troubles[0]);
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

for (const id of run.ids) $("cell").add(new Option(id));
buildLegend(draw);
layOut();
choose(run.focus?.cell ?? 0);
if (run.focus) goTo(run.focus.time);
