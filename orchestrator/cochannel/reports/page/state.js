// The run, and what held at any time of it. Users' text only ever goes into textContent.
"use strict";
const $ = (id) => document.getElementById(id);
const run = JSON.parse($("data").textContent);
const view = { time: run.duration, cell: 0, channel: null, zoom: 1, x: 0, y: 0 };
const indexOf = new Map(run.ids.map((id, i) => [id, i]));
const channels = [...new Set(run.sets.flat())].sort((a, b) => a - b);
const rankOf = new Map(channels.map((channel, i) => [channel, i]));
const nameOf = (cell) => (cell < 0 ? "central agent" : run.ids[cell]);
const grouped = (number) => number.toLocaleString("en");

// How many of the items, which are in order of time, lie at or before this time.
function countUpTo(items, time, timeOf = (item) => item) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= time) low = middle + 1; else high = middle;
  }
  return low;
}

function channelsAt(cell, time) {
  const count = countUpTo(run.times[cell], time);
  return run.sets[count ? run.held[cell][count - 1] : 0];
}

// A collision that lasted to the end of the run still holds at the end.
const collisionsAt = (time) => run.collisions.filter(
  ([start, end]) => start <= time && (time < end || end >= run.duration));

function faultsAt(time) {
  const state = { off: new Set(), cut: new Set(), primaries: new Map(), brokerDown: false };
  const everyone = run.ids.map((_, i) => i);
  for (const fault of run.faults) {
    const named = fault.cells.map((id) => indexOf.get(id) ?? -1);
    const cells = named.length ? named : everyone;
    const set = (members, inside) => cells.forEach((c) => (inside ? members.add(c) : members.delete(c)));
    if (fault.at_s > time) {
      if (fault.kind === "join") set(state.off, true);
    } else if (fault.kind === "crash" || fault.kind === "restart") {
      set(state.off, fault.kind === "crash");
    } else if (fault.kind === "partition" || fault.kind === "heal") {
      set(state.cut, fault.kind === "partition");
      if (fault.kind === "heal" && !named.length) state.cut.clear();
    } else if (fault.kind.startsWith("broker")) {
      state.brokerDown = fault.kind === "broker-down";
    } else if (fault.kind.startsWith("primary")) {
      if (!state.primaries.has(fault.channel)) state.primaries.set(fault.channel, new Set());
      set(state.primaries.get(fault.channel), fault.kind === "primary-on");
    }
  }
  return state;
}

// A pen for a canvas or a layer of its size, in CSS pixels, on a clean sheet.
function penFor(canvas, like = canvas) {
  const width = like.clientWidth, height = like.clientHeight, ratio = devicePixelRatio;
  canvas.width = Math.max(1, width * ratio);
  canvas.height = Math.max(1, height * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

function stroke(pen, colour, width, points, dash = []) {
  pen.beginPath();
  points.forEach(([x, y]) => pen.lineTo(x, y));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}
