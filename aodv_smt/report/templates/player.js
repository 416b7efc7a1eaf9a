"use strict";
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("run").textContent);
const lastFrame = run.frames.length - 1;
const radius = Math.min(22, 400 / run.nodes.length);
const centres = new Map(run.nodes.map((node, rank) => {
  const angle = 2 * Math.PI * rank / run.nodes.length - Math.PI / 2;
  return [node, [220 + 160 * Math.cos(angle), 200 + 160 * Math.sin(angle)]];
}));
let current = 0;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Arrows bend to their own left, so that one each way never overlap.
function drawArrow(svg, from, to, label, kind) {
  const [a, b] = [centres.get(from), centres.get(to)];
  const length = Math.hypot(b[0] - a[0], b[1] - a[1]);
  if (!length) return;
  const bend = (kind === "loop" ? 150 : 44) / length;
  const middle = [(a[0] + b[0]) / 2 + (b[1] - a[1]) * bend, (a[1] + b[1]) / 2 - (b[0] - a[0]) * bend];
  const inward = (end, distance) => {
    const share = distance / Math.hypot(middle[0] - end[0], middle[1] - end[1]);
    return end.map((value, axis) => value + (middle[axis] - value) * share);
  };
  const size = kind === "loop" ? 18 : 12;
  const [tip, base] = [inward(b, radius + 3), inward(b, radius + 3 + size)];
  const side = [(tip[1] - base[1]) / 2, (base[0] - tip[0]) / 2];
  const group = add(svg, "g", { class: kind });
  add(group, "path", { d: `M${inward(a, radius + 3)} Q${middle} ${base}` });
  add(group, "polygon", { points: [tip, ...[1, -1].map((sign) => base.map((value, axis) => value + sign * side[axis]))].join(" ") });
  const [x, y] = middle.map((value, axis) => (a[axis] + b[axis]) / 4 + value / 2);
  add(group, "text", { x, y, class: "label" }, label);
}

function drawNetwork(frame, links, loops) {
  const svg = byId("network");
  svg.replaceChildren();
  for (const [one, other] of links) {
    const [[x1, y1], [x2, y2]] = [centres.get(one), centres.get(other)];
    add(svg, "line", { x1, y1, x2, y2 });
  }
  for (const arrow of frame.arrows) drawArrow(svg, ...arrow);
  for (const { destination, cycle } of loops) {
    cycle.forEach((node, rank) => drawArrow(svg, node, cycle[(rank + 1) % cycle.length], `loop for ${destination}`, "loop"));
  }
  for (const [node, [x, y]] of centres) {
    add(svg, "circle", { cx: x, cy: y, r: radius, class: node === frame.node ? "acting" : "" });
    add(svg, "text", { x, y, "font-size": Math.max(8, radius * 0.75) }, node);
  }
}

function drawEntries(frame, entries, loops) {
  const table = byId("entries");
  table.replaceChildren();
  if (!run.fields.length) return;
  const heading = add(table, "tr");
  for (const text of ["node", "to", ...run.fields, ""]) add(heading, "th", {}, text);
  const rank = (node) => run.nodes.indexOf(node);
  for (const [node, to, cells] of entries.sort((a, b) => rank(a[0]) - rank(b[0]) || rank(a[1]) - rank(b[1]))) {
    const notes = [];
    if (current && frame.entries.some((entry) => entry[0] === node && entry[1] === to)) notes.push("changed");
    if (loops.some((loop) => loop.destination === to && loop.cycle.includes(node))) notes.push("loop");
    const row = add(table, "tr", { class: notes.join(" ") });
    for (const text of [node, to, ...cells, notes.length ? `◀ ${notes.join(", ")}` : ""]) add(row, "td", {}, text);
  }
}

function show(wanted) {
  current = Math.max(0, Math.min(lastFrame, wanted));
  const [links, entries] = [new Map(), new Map()];
  for (const frame of run.frames.slice(0, current + 1)) {
    for (const link of frame.links) links.set(JSON.stringify(link.slice(0, 2).sort()), link);
    for (const entry of frame.entries) entries.set(JSON.stringify(entry.slice(0, 2)), entry);
  }
  const frame = run.frames[current];
  const loops = current === lastFrame ? run.loops : [];
  drawNetwork(frame, [...links.values()].filter((link) => link[2]), loops);
  drawEntries(frame, [...entries.values()].filter((entry) => entry[2]), loops);
  byId("position").textContent = `Step ${current} of ${lastFrame}`;
  byId("title").textContent = frame.title;
  byId("details").replaceChildren();
  for (const text of frame.details) add(byId("details"), "li", {}, text);
  for (const text of frame.marks) add(byId("details"), "li", { class: "mark" }, `⚠ ${text}`);
  byId("ending").textContent = current === lastFrame ? run.ending : "";
  byId("ending").className = loops.length ? "loop" : "";
  byId("first").disabled = byId("previous").disabled = current === 0;
  byId("last").disabled = byId("next").disabled = current === lastFrame;
}

byId("first").onclick = () => show(0);
byId("previous").onclick = () => show(current - 1);
byId("next").onclick = () => show(current + 1);
byId("last").onclick = () => show(lastFrame);
document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (step && !event.altKey && !event.metaKey) show(current + step);
});
show(0);
