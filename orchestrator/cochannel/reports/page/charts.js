// The charts over time. Each is drawn once, as a layer under the moving cursor.
const MARGIN = { left: 36, right: 14, top: 12, bottom: 28 };
const PRIMARY = "#7b3294";
const chartLayers = Object.fromEntries(
  [...document.querySelectorAll(".chart")].map(({ id }) => [id, document.createElement("canvas")]));
const across = (width) => width - MARGIN.left - MARGIN.right;
const shownSeconds = () => run.duration - run.start;
const xOf = (time, width) => MARGIN.left + (across(width) * Math.max(0, time - run.start)) / (shownSeconds() || 1);
const timeOf = (x, width) => run.start + ((x - MARGIN.left) / across(width)) * shownSeconds();

function ticksUpTo(most, least = 0, count = 6, from = 0) {
  const rough = (most - from || 1) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
  const first = Math.ceil(from / step), length = Math.floor(most / step + 1e-9) + 1 - first;
  return Array.from({ length }, (_, i) => +((first + i) * step).toPrecision(9));
}

function chartLayer(name) {
  const sheet = penFor(chartLayers[name], $(name));
  sheet.pen.fillStyle = "#555";
  for (const time of ticksUpTo(run.duration, 0, 6, run.start)) {
    sheet.pen.fillText(`${time} s`, xOf(time, sheet.width), sheet.height - 8);
  }
  // Thousands of faults share a few hundred pixels.
  const marks = new Set(run.faults.filter((fault) => fault.at_s >= run.start).map((fault) => Math.round(xOf(fault.at_s, sheet.width))));
  for (const x of marks) sheet.pen.fillText("▼", x, 6);
  return { ...sheet, floor: sheet.height - MARGIN.bottom };
}

// A chart of values from 0 to `most`, with its grid.
function plot(name, most, ticks = ticksUpTo(most, 1, 5), scale = (value) => value) {
  const { pen, width, floor } = chartLayer(name);
  const yOf = (value) => floor - ((floor - MARGIN.top) * scale(value)) / (1.08 * scale(most));
  const level = (value) => [[MARGIN.left, yOf(value)], [width - MARGIN.right, yOf(value)]];
  for (const value of ticks) {
    stroke(pen, "#e4e4e4", 1, level(value));
    pen.fillText(value.toLocaleString("en", { notation: "compact" }), MARGIN.left / 2, yOf(value));
  }
  const stairs = (steps, valueOf) => steps.flatMap((step) =>
    [step.start, step.end].map((time) => [xOf(time, width), yOf(valueOf(step))]));
  return { pen, width, floor, level, stairs };
}

function layOutUsage() {
  const { pen, width, floor, level, stairs } = plot("usage", Math.max(1, run.usage.at(-1)[2], run.optimum ?? 0));
  const steps = run.usage.map(([start, busy, ever], i) =>
    ({ start, end: run.usage[i + 1]?.[0] ?? run.duration, busy, ever }));
  stroke(pen, "#56b4e9", 1.5, stairs(steps, (step) => step.busy));
  stroke(pen, "#1a1a1a", 1.5, stairs(steps, (step) => step.ever));
  if (run.optimum !== null) stroke(pen, "#1a1a1a", 1, level(run.optimum), [5, 4]);
  pen.fillStyle = ALARM;
  for (const [start, end] of run.collisions) {
    pen.fillRect(xOf(start, width), floor + 3, Math.max(2, xOf(end, width) - xOf(start, width)), 6);
  }
}

// The last step may be shorter than the others, so only rates can be compared.
const perSecond = (step, key) => (step.end > step.start ? step[key] / (step.end - step.start) : 0);
const highest = (valueOf) => run.series.reduce((most, step) => Math.max(most, valueOf(step)), 1);

// On a linear scale, the first negotiation would flatten the steady state.
function layOutTraffic() {
  const rate = (step) => perSecond(step, "air_bytes"), most = Math.max(10, highest(rate));
  const powers = Array.from({ length: Math.floor(Math.log10(most)) }, (_, i) => 10 ** (i + 1));
  const { pen, width, floor, stairs } = plot("traffic", most, [0, ...powers], Math.log1p);
  pen.beginPath();
  [[MARGIN.left, floor], ...stairs(run.series, rate), [xOf(run.series.at(-1).end, width), floor]].forEach(([x, y]) => pen.lineTo(x, y));
  pen.fillStyle = "#0072b2";
  pen.fill();
  if (run.converged === null) return;
  const x = xOf(run.converged, width);
  stroke(pen, "#1a1a1a", 1, [[x, MARGIN.top], [x, floor]], [5, 4]);
}

function layOutCollided() {
  const rate = (step) => perSecond(step, "collided");
  const { pen, stairs } = plot("collided", highest(rate));
  stroke(pen, "#cc79a7", 1.5, stairs(run.series, rate));
}

function layOutUnserved() {
  const { pen, stairs } = plot("unserved", highest((step) => Math.max(step.silent, step.conflicts)));
  stroke(pen, "#999", 3, stairs(run.series, (step) => step.silent));
  stroke(pen, ALARM, 1.5, stairs(run.series, (step) => step.conflicts));
}

function layOutThroughput() {
  const { pen, level, stairs } = plot("throughput", highest((step) => step.throughput_mbps));
  stroke(pen, "#009e73", 1.5, stairs(run.series, (step) => step.throughput_mbps));
  stroke(pen, "#1a1a1a", 1, level(run.mean_throughput), [5, 4]);
}

function describeStep() {
  const step = run.series.find(({ end }) => view.time <= end) ?? run.series.at(-1);
  const [start, end] = [step.start, step.end].map(grouped);
  $("standing").textContent = `At ${end} s, this step's end. Silent: ${grouped(step.silent)}. ` +
    `${run.sharing ? "Sharing" : "Conflicts"}: ${grouped(step.conflicts)}.`;
  if ($("carried")) $("carried").textContent = `At ${end} s: ${grouped(Math.round(step.throughput_mbps))} Mbit/s.`;
  if (!$("rate")) return;
  const rate = (key) => perSecond(step, key).toLocaleString("en", { maximumFractionDigits: 2 });
  if ($("ruined")) $("ruined").textContent = `From ${start} to ${end} s: ${rate("collided")} copies/s.`;
  $("rate").textContent =
    `From ${start} to ${end} s: ${rate("air_bytes")} bytes/s, ${rate("transmissions")} transmissions/s.`;
}

const rowHeight = (height) => (height - MARGIN.bottom - MARGIN.top) / (channels.length || 1);
const rowOf = (channel, height) => height - MARGIN.bottom - (rankOf.get(channel) + 0.5) * rowHeight(height);

// For each channel, how many cells are on it at the middle of each pixel. It sums up their comings and goings.
function usersByPixel(width) {
  const users = channels.map(() => new Int32Array(Math.max(0, across(width))));
  run.times.forEach((times, cell) => times.forEach((time, i) => {
    const x = Math.max(0, Math.ceil(xOf(time, width) - MARGIN.left - 0.5));
    for (const channel of run.sets[run.held[cell][i - 1] ?? 0]) users[rankOf.get(channel)][x]--;
    for (const channel of run.sets[run.held[cell][i]]) users[rankOf.get(channel)][x]++;
  }));
  for (const counts of users) for (let x = 1; x < counts.length; x++) counts[x] += counts[x - 1];
  return users;
}

function layOutWaterfall() {
  const { pen, width, height } = chartLayer("waterfall"), row = rowHeight(height);
  const every = Math.ceil(13 / row), thick = row > 4 ? row - 1 : row;
  channels.forEach((channel, rank) => rank % every || pen.fillText(channel, MARGIN.left / 2, rowOf(channel, height)));
  const users = usersByPixel(width), most = users.reduce((a, counts) => Math.max(a, ...counts), 1);
  users.forEach((counts, rank) => {
    for (let x = 0, from = 0; x < counts.length; x++) {
      if (counts[x] === counts[x + 1]) continue;
      pen.fillStyle = `hsl(205 35% ${88 - (58 * counts[x]) / most}%)`;
      if (counts[x]) pen.fillRect(MARGIN.left + from, rowOf(channels[rank], height) - thick / 2, x + 1 - from, thick);
      from = x + 1;
    }
  });
  for (const [channel, start, end] of primarySpans().filter((span) => span[2] >= run.start)) {
    const left = xOf(start, width), wide = Math.max(2, xOf(end, width) - left), top = rowOf(channel, height) - thick / 2;
    pen.save();
    pen.beginPath();
    pen.rect(left, top, wide, thick);
    pen.clip();
    for (let x = left - thick; x < left + wide; x += 5) stroke(pen, PRIMARY, 2, [[x, top + thick], [x + thick, top]]);
    pen.restore();
  }
}

// Each stretch in which a primary user holds a channel at some cell: channel, start and end.
function primarySpans() {
  const spans = [], open = new Map();
  for (const { kind, channel, cells, at_s: time } of run.faults) {
    if (!kind.startsWith("primary") || time > run.duration) continue;
    if (!open.has(channel)) open.set(channel, { span: [channel, time, run.duration], where: new Set() });
    const { span, where } = open.get(channel), on = kind === "primary-on";
    if (on && !where.size) spans.push(span);
    for (const id of cells.length ? cells : run.ids) on ? where.add(id) : where.delete(id);
    if (where.size) continue;
    span[2] = time;
    open.delete(channel);
  }
  return spans;
}

function layOutCharts() {
  const charts = { throughput: layOutThroughput, traffic: layOutTraffic, collided: layOutCollided, usage: layOutUsage, unserved: layOutUnserved, waterfall: layOutWaterfall };
  for (const name of Object.keys(chartLayers)) charts[name]();
}

function drawCharts() {
  if (run.series) describeStep();
  for (const [name, layer] of Object.entries(chartLayers)) {
    const { pen, width, height } = penFor($(name)), x = xOf(view.time, width);
    pen.drawImage(layer, 0, 0, width, height);
    if (name === "waterfall") {
      pen.fillStyle = "#ff8c1a";
      run.times[view.cell].forEach((time, i, times) => {
        const from = xOf(time, width), to = xOf(times[i + 1] ?? run.duration, width);
        for (const channel of run.sets[run.held[view.cell][i]]) {
          pen.fillRect(from, rowOf(channel, height) - 1.5, Math.max(1, to - from), 3);
        }
      });
    }
    stroke(pen, "#1a1a1a", 1, [[x, MARGIN.top], [x, height - MARGIN.bottom + 10]]);
  }
}
