// Moves the limits and picks among the rules. Every number comes from pages/explorer.py; text is only ever set as text.
const data = JSON.parse(document.getElementById("explored").textContent);
const $ = id => document.getElementById(id);
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
const about = name => data.statistics.find(each => each.name === name);
const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const shown = (name, value) => (value == null ? "–" : digits.format(value * about(name).scale));
const MOST_DRAWN = data.colours.length;
let limits, picked, pinned, listed;

// Choosing

const runOf = (rule, model = $("model").value) => data.runs[model][rule];
const scores = (rule, name, model) => runOf(rule, model).values[name + (about(name).isFixed ? "" : $("window").value)] ?? [];
const keeps = (limit, value) => limit.limit === null || (value != null && limit.sign * (value - limit.limit) <= 0);

function verdict(rule) {
  const all = limits.filter(limit => limit.limit !== null).map(limit => [limit, scores(rule, limit.statistic)]);
  if (scores(rule, $("objective").value)[0] == null || all.some(([, [value]]) => value == null)) return "not run";
  if (!all.every(([limit, [value]]) => keeps(limit, value))) return "no";
  return all.every(([limit, values]) => values.every(value => keeps(limit, value))) ? "yes" : "borderline";
}

const remains = rule => ["yes", "borderline"].includes(verdict(rule));
const ownLimits = () => JSON.stringify(limits.filter(each => each.limit !== null)) === JSON.stringify(data.own.limits);
const isAsStudy = () => data.isStudy && ownLimits() && $("model").value === "0" && $("window").value === "";
const isOwnAim = () => $("objective").value === data.own.objective && +$("sign").value === data.own.sign;
const isRecommended = rule => data.isStudy && rule === 0 && data.rules[0].name === "recommended";

function best() {
  if (isAsStudy() && isOwnAim() && isRecommended(0)) return 0;
  const loss = rule => $("sign").value * scores(rule, $("objective").value)[0];
  const doubt = rule => verdict(rule) === "borderline";
  return listed.filter(remains).sort((one, other) => doubt(one) - doubt(other) || loss(one) - loss(other))[0];
}

function standing(rule) {
  const name = data.rules[rule].name;
  if (isRecommended(rule) && isAsStudy()) return ["good", "This is the rule that the study confirmed."];
  if (isRecommended(rule)) return ["check", "The study confirmed this rule for its own limits, years and models, and not for these."];
  const why = runOf(rule).isApproximate ? "Its values are approximate." : "Picking the best of many estimates favours the lucky ones.";
  const whose = data.isStudy ? `${name} does not carry the study's confirmation.` : `No study has confirmed ${name}.`;
  return ["check", `${whose} ${why} Before you rely on it, run a study with these limits.`];
}

// Showing

function update() {
  listed = [...data.rules.keys()].filter(rule => data.rules[rule].role !== "screened" || $("screened").checked);
  const first = best(), counted = test => listed.map(verdict).filter(test).length;
  const count = `${listed.filter(remains).length} of the ${counted(verdict => verdict !== "not run")} rules keep these limits.`;
  const lead = isRecommended(first) && isAsStudy() && isOwnAim() ? "The study chose among them with a margin for error" : `The best is ${data.rules[first]?.name}`;
  $("best").textContent = first === undefined ? count : `${count} ${lead}.`;
  const doubtful = counted(verdict => verdict === "borderline");
  $("doubtful").textContent = doubtful ? `Borderline, as their intervals include a limit: ${doubtful}. Those rank after the others.` : "";
  const chosen = id => ($(id).parentNode.hidden ? "" : `, ${$(id).selectedOptions[0].text}`);
  $("rules").dataset.name = `Rules${chosen("window")}${chosen("model")}`;
  $("matrix").dataset.name = `Scenarios${chosen("shown")}${chosen("window")}`;
  showRules();
  showScenarios();
  showPicked();
}

function showPicked() {
  const rule = picked ?? best() ?? 0, drawn = [...new Set([rule, ...pinned])].slice(0, MOST_DRAWN);
  [$("standing").className, $("standing").textContent] = standing(rule);
  tableRows.forEach((row, own) => {
    const [pick, pin] = row.querySelectorAll("input");
    row.classList.toggle("picked", (pick.checked = own === rule));
    pin.checked = pinned.has(own);
  });
  $("cards").replaceChildren(...drawn.map(card));
  draw(drawn);
}

function cell(name, [value, lower, upper], before = "") {
  const [low, high] = [lower, upper].map(end => shown(name, end));
  return make("td", { className: "number" }, before + shown(name, value), ...(low === high ? [] : [make("small", {}, `${low} to ${high}`)]));
}

const heading = (text, className = "") => make("th", { scope: "col", className }, text);
const tableRows = data.rules.map((each, rule) => {
  const control = (type, label, onchange) => make("td", { className: "control" }, make("input", { type, name: type, ariaLabel: `${label} ${each.name}`, onchange }));
  const pick = control("radio", "Pick", () => ((picked = rule), showPicked()));
  const pin = control("checkbox", "Pin", event => (pinned[event.target.checked ? "add" : "delete"](rule), showPicked()));
  return make("tr", {}, make("td", { className: "name" }, each.name), pick, pin);
});
$("rules").tBodies[0].append(...tableRows); // they stay in place, so that the keyboard keeps its focus

function showRules() {
  const names = [...new Set([$("objective").value, $("across").value, ...limits.map(each => each.statistic)])];
  const headings = [heading("Rule"), heading("Pick", "control"), heading("Pin", "control"), heading("Keeps the limits")];
  headings.push(...names.map(name => heading(about(name).title, "number")), heading("In words"));
  $("rules").tHead.replaceChildren(make("tr", {}, ...headings));
  tableRows.forEach((row, own) => {
    const word = verdict(own);
    [...row.cells].slice(3).forEach(each => each.remove());
    row.hidden = !listed.includes(own);
    row.append(make("td", { className: { yes: "good", no: "bad" }[word] ?? "open" }, word));
    row.append(...names.map(name => cell(name, scores(own, name), runOf(own).isApproximate ? "≈" : "")));
    row.append(make("td", { className: "prose" }, runOf(own).in_words ?? data.rules[own].in_words ?? ""));
  });
}

function showScenarios() {
  if (($("scenarios").hidden = data.models.length === 1)) return;
  const name = $("shown").value, own = limits.filter(each => each.statistic === name);
  const entry = (rule, model) => {
    const [value] = scores(rule, name, model), isBroken = value != null && !own.every(limit => keeps(limit, value));
    const made = cell(name, [value], value == null ? "" : `${isBroken ? "✗ " : ""}${runOf(rule, model).isApproximate ? "≈" : ""}`);
    made.classList.toggle("broken", isBroken);
    return made;
  };
  $("matrix").tHead.replaceChildren(make("tr", {}, heading("Rule"), ...data.models.map(model => heading(model.name, "number"))));
  $("matrix").tBodies[0].replaceChildren(...listed.map(rule =>
    make("tr", {}, make("td", { className: "name" }, data.rules[rule].name), ...data.models.map((_, model) => entry(rule, model)))));
}

function card(rule, place) {
  const own = { ...data.rules[rule], ...runOf(rule) }, key = make("span", { className: "key" });
  key.style.borderTop = `3px ${DASHES[place % DASHES.length]} ${data.colours[place]}`;
  const file = fileName(own.name, "yaml");
  const onclick = () => download(file, own.yaml);
  const save = own.yaml ? [make("button", { type: "button", onclick }, `Download ${file}`)] : [];
  return make("div", { className: "card" }, make("b", {}, key, own.name), make("p", {}, own.in_words ?? ""), make("p", {}, own.advice ?? ""), ...save);
}

// Drawing

$("explorer").hidden = false;
let onFront = [];
const drawFront = frontPlot("front", index => ((picked = onFront[index]), showPicked()));
const overTime = Object.fromEntries(["ssb", "catch", "below_blim"].map(name => [name, linePlot(name, "years")]));
const drawShapes = linePlot("shape");
const line = (xs, ys, line_color, line_width = 2, dash = 0) => ({ xs, ys: ys.map(y => y ?? NaN), line_color, line_width, line_dash: DASHES[dash] });
const band = (xs, low, high, fill_color) => ({ xs: [...xs, ...[...xs].reverse()], ys: [...low, ...[...high].reverse()], fill_color });
const ruleLine = (xs, ys, place) => line(xs, ys, data.colours[place], place ? 2 : 3, place % DASHES.length);

function draw(drawn) {
  drawPoints(drawn);
  // Several models have no one past or future, so the first stands for them.
  const model = data.runs[$("model").value].some(run => run.ssb) ? +$("model").value : data.runs.findIndex(runs => runs[0].ssb);
  const { start, past, blim, name: modelName } = data.models[model];
  $("cards").append(make("p", { className: "aside" }, model === +$("model").value ? "" : `The plots by year are of ${modelName}.`));
  for (const [name, give] of Object.entries(overTime)) {
    const scale = name === "below_blim" ? 100 : 1, lines = [], bands = [];
    if (past[name] && $("past").checked) {
      const [years, value, low, high] = past[name];
      lines.push(line(years, value, INK, 1.5));
      if (low[0] !== null) bands.push(band(years, low, high, INK));
    }
    drawn.forEach((rule, place) => {
      const [middle, low, high] = runOf(rule, model)[name] ?? [[]], years = middle.map((_, year) => start + year);
      lines.push(ruleLine(years, middle.map(value => value * scale), place));
      if (low && !place) bands.push(band(years, low, high, data.colours[0]));
    });
    const level = { ssb: blim, below_blim: 5 }[name], years = lines.flatMap(each => each.xs);
    if (level && years.length) lines.push(line([Math.min(...years), Math.max(...years)], [level, level], RED, 1, 1));
    give({ lines, bands });
  }
  drawShapes({ lines: drawn.map((rule, place) => ruleLine(...data.rules[rule].shape, place)), bands: [] });
}

function drawPoints(drawn) {
  const axes = [$("across").value, $("objective").value];
  const at = rule => axes.map(name => scores(rule, name)[0] * about(name).scale);
  const isClosed = rule => scores(rule, "mean_catch")[0] === 0 && !drawn.includes(rule); // it would squeeze the others
  onFront = listed.filter(rule => at(rule).every(Number.isFinite) && !isClosed(rule));
  onFront.sort((one, other) => drawn.includes(one) - drawn.includes(other));
  const points = onFront.map(rule => {
    const [x, y] = at(rule), colour = data.colours[drawn.indexOf(rule)];
    const look = { fill_color: remains(rule) ? colour ?? "#555555" : "#ffffff", line_color: colour ?? "#777777" };
    return { x, y, size: colour ? 15 : 9, marker: data.rules[rule].role === "baseline" ? "square" : "circle", ...look };
  });
  const span = key => [Math.min, Math.max].map(end => end(...points.map(point => point[key])));
  const levels = limits.filter(each => each.limit !== null && axes.includes(each.statistic) && points.length).map(each => {
    const level = Array(2).fill(each.limit * about(each.statistic).scale);
    return each.statistic === axes[0] ? { xs: level, ys: span("y") } : { xs: span("x"), ys: level };
  });
  const squares = data.isStudy ? " Squares are baselines." : "";
  $("front-caption").textContent = `Up: ${about(axes[1]).title}. Across: ${about(axes[0]).title}. Filled rules keep the limits.${squares} Click one to pick it.`;
  drawFront({ points, limits: levels });
}

// Controls

const choose = () => ((picked = undefined), update());

function addLimit(limit) {
  const { title, scale, name } = about(limit.statistic), side = limit.sign > 0 ? "at most" : "at least";
  const all = data.runs.flat().flatMap(run => data.windows.map(({ suffix }) => run.values[name + suffix]?.[0] ?? 0));
  const max = +(1.05 * Math.max(...all, limit.limit ?? 0) * scale || 1).toPrecision(2), min = Math.min(...all, 0) * scale;
  const step = 10 ** (Math.floor(Math.log10(max - min)) - 2), value = limit.limit === null ? "" : +(limit.limit * scale).toPrecision(9);
  const move = ({ target }) => {
    limit.limit = target.value === "" ? null : +(target.value / scale).toPrecision(9);
    (target === slider ? box : slider).value = target.value;
    choose();
  };
  const slider = make("input", { type: "range", min, max, step, ariaLabel: `${title}, ${side}, slider`, oninput: move });
  const box = make("input", { type: "number", step: "any", placeholder: "no limit", value, oninput: move });
  slider.value = limit.limit === null ? (limit.sign > 0 ? max : min) : value;
  limits.push(limit);
  $("limits").append(make("div", { className: "limit" }, make("label", {}, `${title}, ${side}`, box), slider));
}

const openLimit = name => ({ statistic: name, sign: about(name).better > 0 ? -1 : 1, limit: null });

function reset() {
  [limits, pinned] = [[], new Set()];
  $("limits").replaceChildren();
  structuredClone(data.own.limits).forEach(addLimit);
  if (about("catch_aav") && !limits.some(each => each.statistic === "catch_aav")) addLimit(openLimit("catch_aav"));
  const { objective, sign, across, suffix } = data.own;
  const values = { objective, sign, across, window: suffix, model: 0, shown: limits[0]?.statistic ?? objective };
  for (const [id, value] of Object.entries(values)) $(id).value = value;
  $("screened").checked = false;
  choose();
}

for (const id of ["objective", "across", "more", "shown"]) $(id).append(...data.statistics.map(each => new Option(each.title, each.name)));
$("window").append(...data.windows.map(each => new Option(each.label, each.suffix)));
$("model").append(...data.models.map((each, model) => new Option(each.name, model)));
$("model").parentNode.hidden = data.models.length === 1;
$("past").parentNode.hidden = !data.models.some(each => each.past.ssb);
$("screened").parentNode.hidden = !data.rules.some(each => each.role === "screened");
for (const id of ["sign", "window", "model", "screened"]) $(id).onchange = choose;
for (const id of ["across", "shown", "past"]) $(id).onchange = update;
$("objective").onchange = () => (($("sign").value = about($("objective").value).better < 0 ? 1 : -1), choose());
$("add").onclick = () => (addLimit(openLimit($("more").value)), update(), $("limits").lastChild.querySelector("input").focus());
$("reset").onclick = reset;
reset();
