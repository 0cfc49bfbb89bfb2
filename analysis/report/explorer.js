// Brushing on parallel axes. Users' names reach the page only as text nodes or escaped labels.
(() => {
  "use strict";
  const problems = JSON.parse(document.getElementById("explorer-data").textContent);
  const part = (name) => document.getElementById(`explorer-${name}`);
  const plot = part("plot");
  const canDraw = Boolean(document.createElement("canvas").getContext("webgl"));
  const count = (number) => number.toLocaleString("en");
  // The problem on show, its rows, each objective's [low, high] ranges and number fields,
  // and each algorithm's tick box and count cell.
  let problem, rows, ranges, fields, toggles, tallies;

  function add(parent, tag, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function decode({ values, width }) {
    const bytes = Uint8Array.from(atob(values), (letter) => letter.charCodeAt(0));
    const numbers = new Float64Array(bytes.buffer);
    const row = (_, i) => numbers.subarray(i * width, (i + 1) * width);
    return Array.from({ length: numbers.length / width }, row);
  }

  const valueOf = (row, axis) => row[problem.firstObjective + axis];
  const ticked = () => rows.filter((row) => toggles[row[0]].checked);

  function selected() {
    const inside = (value, spans) =>
      !spans.length || spans.some(([low, high]) => low <= value && value <= high);
    return ticked().filter((row) => ranges.every((spans, axis) => inside(valueOf(row, axis), spans)));
  }

  function tally() {
    const chosen = selected();
    const counts = problem.algorithms.map(() => 0);
    chosen.forEach((row) => counts[row[0]]++);
    counts.forEach((number, i) => {
      tallies[i].textContent = count(number);
      tallies[i].classList.toggle("none", number === 0);
    });
    part("status").textContent = `${count(chosen.length)} of ${count(rows.length)} selected`;
    part("download").disabled = !chosen.length;
  }

  function dimension(objective, axis, shown) {
    // Plotly reads a subset of HTML in labels.
    const text = (words) => words.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
    let low = rows.reduce((least, row) => Math.min(least, valueOf(row, axis)), Infinity);
    let high = rows.reduce((most, row) => Math.max(most, valueOf(row, axis)), -Infinity);
    if (low === high) [low, high] = [low - 0.5, high + 0.5];
    const margin = high - low;
    const drawable = (end) => Math.min(high + margin, Math.max(low - margin, end));
    const spans = ranges[axis].map((span) => span.map(drawable));
    return {
      label: text(objective.unit ? `${objective.name} (${objective.unit})` : objective.name),
      values: shown.map((row) => valueOf(row, axis)),
      range: objective.sense === "max" ? [low, high] : [high, low],
      tickformat: ",.5~g",
      constraintrange: spans.length > 1 ? spans : spans[0],
    };
  }

  // Plotly draws higher colour values on top, so one algorithm would hide the rest. The scale
  // therefore repeats the colours in layers, and each algorithm's lines are dealt among them.
  function colouring(shown) {
    const kinds = problem.algorithms.length;
    const layers = Math.max(1, Math.floor(100 / kinds));
    const stripes = layers * kinds;
    const colorscale = Array.from({ length: stripes }).flatMap((_, i) =>
      [i, i + 1].map((edge) => [edge / stripes, problem.algorithms[i % kinds].colour]),
    );
    const color = shown.map((row, i) => (i % layers) * kinds + row[0]);
    return { color, colorscale, cmin: -0.5, cmax: stripes - 0.5 };
  }

  async function draw() {
    tally();
    if (!canDraw) return;
    Plotly.purge(plot);
    const shown = ticked();
    if (!shown.length) return;
    const trace = {
      type: "parcoords",
      dimensions: problem.objectives.map((objective, axis) => dimension(objective, axis, shown)),
      line: colouring(shown),
      unselected: { line: { color: "#d5d9de", opacity: 0.3 } },
      labelfont: { size: 13 },
      tickfont: { size: 11 },
    };
    const order = [...trace.dimensions];
    plot.style.minWidth = `${150 * order.length}px`;
    const layout = { margin: { l: 110, r: 110, t: 60, b: 30 } };
    await Plotly.newPlot(plot, [trace], layout, { displayModeBar: false, responsive: true });
    plot.on("plotly_restyle", ([change]) => {
      // Axes can be dragged into another order, so each is found by identity, not by place.
      for (const key of Object.keys(change)) {
        const place = key.match(/^dimensions\[(\d+)\]\.constraintrange$/);
        if (place) brushed(order, plot.data[0].dimensions[Number(place[1])]);
      }
      tally();
    });
  }

  function brushed(order, moved) {
    const axis = order.indexOf(moved);
    const ends = (moved.constraintrange || []).flat();
    ranges[axis] = [];
    for (let i = 0; i < ends.length; i += 2) {
      ranges[axis].push(ends.slice(i, i + 2).sort((a, b) => a - b));
    }
    const single = ranges[axis].length === 1;
    fields[axis].forEach((field, end) => {
      field.value = single ? Number(ranges[axis][0][end].toPrecision(6)) : "";
      field.placeholder = ranges[axis].length > 1 ? "several" : "";
    });
  }

  function typed(axis) {
    const [low, high] = fields[axis].map((field) => field.valueAsNumber);
    const open = Number.isNaN(low) && Number.isNaN(high);
    const span = [Number.isNaN(low) ? -Infinity : low, Number.isNaN(high) ? Infinity : high];
    ranges[axis] = open ? [] : [span];
    fields[axis].forEach((field) => (field.placeholder = ""));
    draw();
  }

  function limitFields({ name, unit }, axis) {
    const line = add(part("limits"), "tr");
    add(line, "td", { textContent: unit ? `${name} (${unit})` : name });
    return ["at least", "at most"].map((end) =>
      add(add(line, "td"), "input", {
        type: "number",
        step: "any",
        ariaLabel: `${name} ${end}`,
        onchange: () => typed(axis),
      }),
    );
  }

  function algorithmLine({ label, colour, held }) {
    const line = add(part("counts"), "tr");
    const name = add(add(line, "td"), "label");
    toggles.push(add(name, "input", { type: "checkbox", checked: true, onchange: draw }));
    name.append(" ");
    add(name, "i", { className: "swatch" }).style.background = colour;
    name.append(label);
    tallies.push(add(line, "td", { className: "n" }));
    add(line, "td", { className: "n", textContent: count(held) });
  }

  function show() {
    problem = problems[part("problem").selectedIndex];
    rows = decode(problem);
    ranges = problem.objectives.map(() => []);
    [toggles, tallies] = [[], []];
    part("limits").replaceChildren();
    part("counts").replaceChildren();
    fields = problem.objectives.map(limitFields);
    problem.algorithms.forEach(algorithmLine);
    const total = problem.algorithms.reduce((sum, algorithm) => sum + algorithm.total, 0);
    part("thinned").hidden = total === rows.length;
    part("thinned").textContent =
      `To keep this page small, it holds ${count(rows.length)} of the ${count(total)} solutions, ` +
      "thinned evenly. A narrow selection may miss some; the file below has them all.";
    part("file").href = problem.file;
    draw();
  }

  function download() {
    const cell = (value, column) =>
      Number.isNaN(value) ? "" : (problem.words[column]?.[value] ?? String(value));
    const line = (row) => [problem.algorithms[row[0]].cell, ...Array.from(row, cell).slice(1)];
    const text = problem.header + selected().map((row) => `${line(row).join(",")}\n`).join("");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
    link.download = problem.file.split("/").pop().replace(/(solutions|front)\.csv$/, "selected.csv");
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  problems.forEach((entry) => add(part("problem"), "option", { textContent: entry.problem }));
  part("problem").onchange = show;
  part("reset").onclick = show;
  part("download").onclick = download;
  part("no-webgl").hidden = canDraw;
  plot.hidden = !canDraw;
  show();
})();
