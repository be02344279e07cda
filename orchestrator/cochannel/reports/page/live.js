// The live view: it asks the server for what is new, adds that to `run`, and forgets what is old.
const withToken = (path) => path + location.search;
let latest = null, lookingBack = false, collided = [], colliding = [], chartsDue = 0;
const steps = new Map(), setNumbers = new Map([["", 0]]);

function setNumberOf(held) {
  const key = held.join();
  if (!setNumbers.has(key)) {
    setNumbers.set(key, run.sets.push(held) - 1);
    if (learnChannels(held)) buildLegend(draw);
  }
  return setNumbers.get(key);
}

function beginAfresh({ channels: held, usage, absent }) {
  run.times = held.map(() => [-Infinity]);
  run.held = held.map((each) => [setNumberOf(each)]);
  run.usage = [[run.start, ...usage]];
  run.faults = absent.length ? [{ at_s: -1, kind: "crash", cells: absent }] : [];
  collided = [];
  steps.clear();
}

function add(news) {
  Object.assign(run, { start: news.start, duration: news.now });
  if (news.afresh) beginAfresh(news.afresh);
  for (const [time, what, ...values] of news.rows) {
    if (what === "tuned") {
      run.times[values[0]].push(time);
      run.held[values[0]].push(setNumberOf(values[1]));
    } else if (what === "usage") {
      run.usage.push([Math.max(time, run.usage.at(-1)[0]), ...values]);
    } else {
      collided.push([values[0], time, values[1], values[2]]);
    }
  }
  for (const step of news.steps) steps.set(step.start, step);
  for (const fault of news.faults) run.faults.push(fault);
  if (learnChannels(news.faults.flatMap((fault) => fault.channel ?? []))) buildLegend(draw);
  if ("cell" in news) run.trace = [];
  if (news.messages.length) run.trace = [...run.trace, ...news.messages].slice(-run.most_rows);
  const retuned = news.afresh || news.rows.some(([, what, cell]) => what === "tuned" && cell === view.cell);
  if (news.messages.length || retuned || "cell" in news) story.cell = null;
  colliding = news.colliding ?? colliding;
  run.collisions = [...collided, ...colliding.map(([since, a, b]) => [since, run.duration, a, b])];
  run.last_conflicts = colliding.map(([, a, b]) => [a, b]);
}

// Of all that came before the window, only what still held at its start is kept.
function forget() {
  const old = (items, timeOf) => Math.max(0, countUpTo(items, run.start, timeOf) - 1);
  run.times.forEach((times, cell) => {
    const count = old(times);
    times.splice(0, count);
    run.held[cell].splice(0, count);
  });
  run.usage.splice(0, old(run.usage, (step) => step[0]));
  collided = collided.filter(([, end]) => end > run.start);
  for (const [start, step] of steps) if (step.end <= run.start) steps.delete(start);
  const none = { start: run.start, end: run.start, silent: 0, conflicts: 0 };
  run.series = steps.size ? [...steps.values()].sort((a, b) => a.start - b.start) : [none];
}

// The charts move on a few times a second. The rest is drawn only if something has `changed`.
function refresh(changed, chartsToo) {
  const began = performance.now();
  if (chartsToo ||= began > chartsDue) {
    forget();
    layOutCharts();
    chartsDue = began + Math.max(400, 10 * (performance.now() - began));
  }
  const overtaken = lookingBack && view.time < run.start;
  lookingBack &&= !overtaken;
  $("present").ariaPressed = !lookingBack;
  if (!lookingBack) view.time = run.duration;
  $("clock").textContent = `${view.time.toFixed(3)} s`;
  if (changed || overtaken) drawMoment();
  if (chartsToo) drawCharts();
  if (story.cell === null || overtaken) drawSequence();
}

function goTo(time) {
  lookingBack = time < run.duration;
  view.time = Math.max(run.start, time);
  story.cell = null;
  refresh(true, true);
}

function showStanding(word, note = "") {
  if ($("mode").textContent !== word) $("mode").textContent = word;
  $("mode").className = word === run.standing ? "running" : "";
  if ($("note").textContent !== note) $("note").textContent = note;
}

function finish(word, note) {
  showStanding(word, note);
  for (const each of document.querySelectorAll(".orders")) each.disabled = true;
}

function take(news) {
  const lapsed = run.faults.some(({ until_s: end }) => run.duration < end && end <= news.now);
  const changed = lapsed || news.afresh || news.rows.length || news.faults.length;
  const standsStill = news.paused && (changed || news.messages.length || news.now !== latest?.now || !latest.paused);
  add(news);
  latest = news;
  if (news.ended) finish("Ended", "The result is in the terminal.");
  else showStanding(news.paused ? "Paused" : run.standing, news.note);
  if ($("pause")) $("pause").textContent = news.paused ? "Go on" : "Pause time";
  if ($("speed") && $("speed") !== document.activeElement) $("speed").value = news.speed;
  refresh(changed, standsStill || news.afresh || news.ended);
}

function listen() {
  const socket = new WebSocket(`ws://${location.host}${withToken("/api/news")}&network=${run.network}`);
  socket.onopen = () => socket.send(view.cell);
  socket.onmessage = ({ data }) => {
    const began = performance.now(), news = JSON.parse(data);
    if (news.reload) return location.reload();
    take(news);
    // It rests for as long as it has worked, so that a large map still follows the mouse.
    if (!news.ended) setTimeout(() => socket.readyState === WebSocket.OPEN && socket.send(view.cell), performance.now() - began);
  };
  socket.onclose = () => latest?.ended || finish("Disconnected", "The run is over, or out of reach. Reload to try again.");
}

function tell(text, amiss = false) {
  $("answer").textContent = text;
  $("answer").className = amiss ? "refused" : "";
}

// Gives the server's answer, or null after showing why it refused.
async function order(what, body = {}) {
  const answer = await fetch(withToken(`/api/${what}`), { method: "POST", body: JSON.stringify(body) })
    .then((response) => response.json()).catch(() => ({ error: "The run does not answer." }));
  tell(answer.error ?? "", answer.error);
  return answer.error ? null : answer;
}

$("earlier").onclick = () => goTo(view.time - 1);
$("present").onclick = () => goTo(Infinity);
$("stop").onclick = () => order("stop");
if ($("pause")) {
  $("pause").onclick = () => order("pace", { paused: !latest?.paused });
  $("step").onclick = () => order("pace", { step: true });
  $("speed").onchange = () => order("pace", { speed: Number($("speed").value) });
}
beginAfresh({ channels: run.ids.map(() => []), usage: [0, 0], absent: [] });
forget();
begin(0);
listen();
