// Draws the report's charts from the JSON that charts.py puts in the page.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const own = data.scenarios[0];
const config = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "reset" };
const faint = "#5b6675";
// On a phone the key takes a line for each scenario.
const scenarioKey = {
  height: innerWidth < 520 ? 300 + 22 * data.scenarios.length : 360,
  showlegend: true,
  legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
};
const expectedColour = "#6a3d9a";
const queueColours = ["#8493a8", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c2d04"];

function axis(settings) {
  return { gridcolor: "#edf0f4", ticklabelstandoff: 4, zeroline: false, automargin: true, ...settings };
}

function draw(id, traces, layout) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: faint };
  const shared = { font, height: 360, margin: { l: 10, r: 10, t: 10, b: 10 }, showlegend: false };
  return Plotly.newPlot(id, traces, { ...shared, hoverlabel: { namelength: -1 }, ...layout }, config);
}

function drawTimelines() {
  const hasDates = data.start !== null;
  const [unit, size] = own.time.at(-1) > 7200 ? ["hours", 3600] : ["minutes", 60];
  // Plotly would show numbers of milliseconds in the reader's zone. It shows text as it stands.
  const inUtc = (time) => new Date((data.start + time) * 1000).toISOString().replace("T", " ").slice(0, -1);
  const along = (times) => times.map((time) => (hasDates ? inUtc(time) : time / size));
  const line = (yaxis, name, times, y, color, more) => ({
    x: along(times), y, yaxis, name, mode: "lines", line: { color, width: 1.3, shape: "vh" }, ...more,
  });

  const traces = data.load.map((queue, position) =>
    line("y", queue.name, queue.time, queue.rate, "", {
      stackgroup: "load",
      line: { color: queueColours[position % queueColours.length], width: 1 },
      hovertemplate: "%{y:.3~r} a second",
    }),
  );
  // Ours is drawn last, so that it lies on top.
  for (const [position, each] of [...data.scenarios.entries()].reverse()) {
    const more = { visible: each.shown, meta: position };
    traces.push(line("y2", each.label, each.time, each.waiting, each.colour, { ...more, hovertemplate: "%{y} waiting" }));
    traces.push(line("y3", each.label, each.time, each.replicas, each.colour, { ...more, hovertemplate: "%{y} replicas" }));
  }
  if (data.away) {
    traces.push(line("y3", "On vacation", own.time, data.away, "#009e73", { fill: "tozeroy" }));
  }
  if (data.expected.length) {
    const part = (name) => data.expected.map((batch) => batch[name]);
    traces.push(line("y3", "Expected batch", part("time"), part("replicas"), "", {
      mode: "markers", marker: { color: expectedColour, symbol: "diamond", size: 6 }, text: part("jobs"),
      hovertemplate: "%{y} replicas for %{text} jobs",
    }));
  }
  const { counted, jobs, up, down, reasons } = data.thresholds;
  traces.push(
    line("y4", `Jobs ${counted}`, own.time, jobs, "#b6c0cd", { text: reasons, hovertemplate: "%{y} (%{text})" }),
    line("y4", "Scale out at", own.time, up, own.colour),
    line("y4", "Scale in at", own.time, down, "#009e73", { mode: "lines+markers", marker: { size: 2 } }),
  );

  const key = (text, colour) => `<span style="color:${colour}">■</span> ${text}`;
  const queues = data.load.map((queue, position) => key(queue.name, queueColours[position % queueColours.length]));
  const expectedKey = data.expected.length ? key("ordered ahead", expectedColour) : "";
  const titles = [
    `<b>Load</b>, jobs a second ${queues.length > 1 ? queues.join(" ") : ""}`,
    "<b>Queue</b>, jobs waiting",
    `<b>Replicas</b> ${data.away ? key("on vacation", "#009e73") : ""} ${expectedKey}`,
    `<b>Thresholds</b> ${key("out", own.colour)} ${key("in", "#009e73")} ${key(`jobs ${counted}`, "#b6c0cd")}`,
  ];
  const whole = along([0, Math.max(...data.scenarios.map((each) => each.time.at(-1) ?? 1))]);
  const layout = {
    height: 680,
    margin: { l: 10, r: 10, t: 26, b: 10 },
    hovermode: "x unified",
    xaxis: axis({
      anchor: "y4",
      range: [...whole],
      type: hasDates ? "date" : "linear",
      title: { text: hasDates ? "UTC" : `${unit} from the start`, standoff: 6 },
    }),
    annotations: [],
  };
  titles.forEach((text, row) => {
    const top = 1 - row * 0.262;
    layout[`yaxis${row ? row + 1 : ""}`] = axis({ domain: [top - 0.21, top], fixedrange: true, rangemode: "tozero" });
    layout.annotations.push({
      text, x: 0, y: top, xref: "paper", yref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false,
      font: { size: 13, color: "#1c2430" },
    });
  });
  return draw("timelines", traces, layout).then((chart) => connectControls(chart, whole));
}

function connectControls(chart, whole) {
  document.querySelectorAll("#choices input").forEach((box, position) => {
    const traces = chart.data.flatMap((trace, index) => (trace.meta === position ? [index] : []));
    box.checked = data.scenarios[position].shown;
    box.onchange = () => Plotly.restyle(chart, { visible: box.checked }, traces).then(() => fitHeights(chart));
  });
  document.getElementById("whole").onclick = () => Plotly.relayout(chart, { "xaxis.range": [...whole] });
  chart.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((name) => name.startsWith("xaxis"))) fitHeights(chart);
  });
}

// One spike elsewhere in the trace must not flatten the part that is zoomed to.
function fitHeights(chart) {
  const [from, to] = chart.layout.xaxis.range;
  const ranges = {};
  for (const trace of chart.data.filter((each) => each.visible !== false)) {
    const name = `${trace.yaxis.replace("y", "yaxis")}.range`;
    const peak = Math.max(0, ...trace.y.filter((_, at) => trace.x[at] >= from && trace.x[at] <= to));
    const before = ranges[name]?.[1] ?? 0;
    ranges[name] = [0, trace.stackgroup ? before + peak * 1.05 : Math.max(before, peak * 1.05, 1)];
  }
  return Plotly.relayout(chart, ranges);
}

function drawParts() {
  const parts = [
    ["replicas", "Replicas", "#44546a"],
    ["waiting", "Waiting", "#f0b94d"],
    ["switching", "Starts and stops", "#7fc4b0"],
    ["standby", "Standby", "#b6c0cd"],
    ["loss", "Jobs turned away", "#b42318"],
  ];
  const y = data.scenarios.map((each) => each.label);
  const traces = parts
    .map(([part, name, color]) => ({
      type: "bar", orientation: "h", name, y, x: data.scenarios.map((each) => each.parts[part]),
      marker: { color }, hovertemplate: "%{x:,.4~r}",
    }))
    .filter((trace) => trace.x.some((cost) => cost > 0));
  return draw("parts", traces, {
    barmode: "stack",
    bargap: 0.35,
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 1, xanchor: "right", y: 1, yanchor: "bottom" },
    xaxis: axis({ title: { text: "cost" }, fixedrange: true }),
    yaxis: axis({ autorange: "reversed", ticksuffix: " ", fixedrange: true }),
  });
}

function drawWaits() {
  const traces = data.scenarios.map((each) => ({
    x: each.waits, y: each.longer, name: each.label, mode: "lines",
    line: { color: each.colour, width: each === own ? 3 : 1.6 },
    hovertemplate: "%{y:.3~r}% wait over %{x:,.3~r} s",
  }));
  if (data.objective) {
    traces.push({
      x: [data.objective.wait], y: [100 - data.objective.percentile], mode: "markers+text", text: ["objective"],
      showlegend: false, textposition: "top right", marker: { color: "#1c2430", size: 9, symbol: "x" }, hoverinfo: "skip",
    });
  }
  const ticks = { "10 ms": 0.01, "0.1 s": 0.1, "1 s": 1, "10 s": 10, "1 min": 60, "10 min": 600, "1 h": 3600, "10 h": 36000 };
  return draw("waits", traces, {
    ...scenarioKey,
    xaxis: axis({
      type: "log", title: { text: "wait" }, tickvals: Object.values(ticks), ticktext: Object.keys(ticks),
    }),
    yaxis: axis({ title: { text: "jobs that wait longer" }, ticksuffix: "%", rangemode: "tozero" }),
  });
}

function drawTradeOff() {
  // A wait may be zero or hours, so the axis is logarithmic only above a second.
  const along = (seconds) => Math.log10(1 + seconds);
  const against = data.scenarios.find((each) => each.shown && each !== own);
  const curves = [["queuescaler", own, "QueueScaler"], ["keda", against, against?.label]].filter(([, run]) => run);
  const traces = curves.flatMap(([scaler, run, name]) => {
    const points = data.tradeOff.filter((point) => point.scaler === scaler);
    const curve = {
      x: points.map((point) => along(point.p95)), y: points.map((point) => point.hours), name, meta: scaler,
      text: points.map((point) => point.setting), customdata: points.map((point) => point.p95), cliponaxis: false,
      mode: "lines+markers", line: { color: run.colour, width: 2 }, marker: { size: 9 },
      hovertemplate: "%{text}<br>%{y:,.1f} replica-hours<br>p95 wait %{customdata:,.3~r} s",
    };
    const ring = {
      x: [along(run.p95)], y: [run.hours], mode: "markers", showlegend: false, hoverinfo: "skip", cliponaxis: false,
      marker: { color: run.colour, size: 20, symbol: "circle-open", line: { width: 2 } },
    };
    return [curve, ring];
  });
  const limit = { type: "line", yref: "paper", y0: 0, y1: 1, line: { color: faint, dash: "dot", width: 1 } };
  const label = { text: "objective", textposition: "end", textangle: 0, xanchor: "left", yanchor: "top" };
  const wait = data.objective?.percentile === 95 ? along(data.objective.wait) : null;
  const ticks = { 0: 0, "1 s": 1, "3 s": 3, "10 s": 10, "30 s": 30, "2 min": 120, "10 min": 600, "1 h": 3600, "10 h": 36000 };
  return draw("curves", traces, {
    ...scenarioKey,
    height: 340,
    hovermode: "closest",
    shapes: wait === null ? [] : [{ ...limit, x0: wait, x1: wait, label }],
    xaxis: axis({
      title: { text: "p95 wait" }, tickvals: Object.values(ticks).map(along), ticktext: Object.keys(ticks), fixedrange: true,
    }),
    yaxis: axis({ title: { text: "replica-hours" }, rangemode: "tozero", fixedrange: true }),
  }).then((chart) =>
    chart.on("plotly_click", ({ points: [point] }) => {
      const row = document.querySelectorAll(`details.${point.data.meta}`)[point.pointIndex];
      row.open = true;
      row.scrollIntoView({ block: "nearest", behavior: "smooth" });
    }),
  );
}

Promise.all([drawTradeOff(), drawTimelines(), drawParts(), drawWaits()]).then(() => {
  document.body.dataset.drawn = "true";
});
