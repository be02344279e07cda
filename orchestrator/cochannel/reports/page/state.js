// The run, and what held at any time of it. Users' text only ever goes into textContent.
"use strict";
const $ = (id) => document.getElementById(id);
const run = JSON.parse($("data").textContent);
const view = { time: run.duration, cell: 0, channel: null, zoom: 1, x: 0, y: 0 };
const indexOf = new Map(run.ids.map((id, i) => [id, i]));
const channels = [], rankOf = new Map(), styleOf = new Map();
run.start ??= 0;
learnChannels([...run.sets.flat(), ...run.faults.flatMap((fault) => fault.channel ?? [])]);
const nameOf = (cell) => (cell < 0 ? "central agent" : run.ids[cell]);
const grouped = (number) => number.toLocaleString("en");

// A channel keeps its colour and shape, also when a lower one comes into use. Gives whether any was new.
function learnChannels(some) {
  const fresh = [...new Set(some)].filter((channel) => !styleOf.has(channel)).sort((a, b) => a - b);
  for (const channel of fresh) styleOf.set(channel, channels.push(channel) - 1);
  if (fresh.length) channels.sort((a, b) => a - b).forEach((channel, rank) => rankOf.set(channel, rank));
  return fresh.length > 0;
}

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

// One collision for each pair, however many channels the two share. A collision that lasted to the
// end of the run still holds at the end, unless cells changed channel at that instant.
function collisionsAt(time) {
  if (time >= run.duration && run.last_conflicts) return run.last_conflicts.map((pair) => [time, time, ...pair]);
  const open = run.collisions.filter(([start, end]) => start <= time && (time < end || end >= run.duration));
  return [...new Map(open.map((each) => [`${each[2]} ${each[3]}`, each])).values()];
}

function faultsAt(time) {
  const [off, cut, unheard, paused] = [new Set(), new Set(), new Set(), new Set()];
  const state = { off, cut, unheard, paused, links: 0, allLinks: {}, steps: new Map(), primaries: new Map(), brokerDown: false };
  const everyone = run.ids.map((_, i) => i);
  for (const fault of run.faults) {
    const named = fault.cells.map((id) => indexOf.get(id) ?? -1);
    const cells = named.length ? named : everyone;
    const set = (members, inside) => cells.forEach((c) => (inside ? members.add(c) : members.delete(c)));
    if (fault.at_s > time) {
      if (fault.kind === "join") set(off, true);
    } else if (["crash", "leave", "restart", "join"].includes(fault.kind)) {
      set(off, fault.kind === "crash" || fault.kind === "leave");
      set(paused, false);
    } else if (fault.kind === "pause" || fault.kind === "resume") {
      set(paused, fault.kind === "pause");
    } else if (fault.kind === "partition") {
      set(fault.one_way ? unheard : cut, true);
    } else if (fault.kind === "heal") {
      for (const members of [cut, unheard]) named.length ? set(members, false) : members.clear();
    } else if (fault.kind === "link") {
      const { from, to, ...changes } = fault.link;
      if (time >= (fault.until_s ?? Infinity)) continue;
      if (from || to) state.links++; else Object.assign(state.allLinks, changes);
    } else if (fault.kind === "clock") {
      named.forEach((cell) => state.steps.set(cell, (state.steps.get(cell) ?? 0) + fault.step_s));
    } else if (fault.kind.startsWith("broker")) {
      state.brokerDown = fault.kind === "broker-down";
    } else if (fault.kind.startsWith("primary")) {
      if (!state.primaries.has(fault.channel)) state.primaries.set(fault.channel, new Set());
      set(state.primaries.get(fault.channel), fault.kind === "primary-on");
    }
  }
  off.forEach((cell) => paused.delete(cell));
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
