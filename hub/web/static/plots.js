const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["lasso2d", "select2d"] };
const PHASE_COLOURS = { P: "#c62828", S: "#1565c0" };

// Plotly reads a subset of HTML in every label.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const diameter = (event) => (event.magnitude === null ? 7 : Math.max(6, 13 + 5 * event.magnitude));

export function drawPlan(element, stations, events, chosen) {
  const column = (rows, name) => rows.map((row) => row[name]);
  const traces = [
    {
      name: "Station", x: column(stations, "x"), y: column(stations, "y"),
      text: stations.map((station) => plain(station.station)),
      mode: stations.length <= 40 ? "markers+text" : "markers", textposition: "top center",
      textfont: { size: 10, color: "#55616e" }, hoverinfo: "text",
      marker: { symbol: "triangle-up", size: 10, color: "#55616e" },
    },
    {
      name: "Event, by magnitude", x: column(events, "x"), y: column(events, "y"),
      customdata: column(events, "id"), mode: "markers", hoverinfo: "text",
      text: events.map((event) => `Event ${event.id}, magnitude ${event.magnitude ?? "unknown"}`),
      marker: { size: events.map(diameter), color: "#e8830c", opacity: 0.6, line: { width: 1, color: "#7a4100" } },
    },
  ];
  if (chosen) {
    traces.push({
      name: "Chosen, with its standard errors", x: [chosen.x], y: [chosen.y], mode: "markers", hoverinfo: "skip",
      error_x: { array: [chosen.error_x] }, error_y: { array: [chosen.error_y] },
      marker: { size: diameter(chosen) + 6, symbol: "circle-open", color: "#c62828", line: { width: 2 } },
    });
  }
  const layout = {
    uirevision: "plan", margin: { l: 65, r: 10, t: 25, b: 45 }, legend: { orientation: "h", y: 1.08 },
    xaxis: { title: { text: "East (m)" }, zeroline: false, tickformat: "d" },
    yaxis: { title: { text: "North (m)" }, zeroline: false, tickformat: "d", scaleanchor: "x" },
  };
  return Plotly.react(element, traces, layout, CONFIG);
}

export function drawWaveforms(element, records, eventId) {
  const traces = records.flatMap((record, row) =>
    record.traces.map((trace) => ({
      x0: trace.start_s, dx: trace.step_s, y: trace.values.map((value) => row - 0.48 * value),
      mode: "lines", hoverinfo: "skip", showlegend: false, zorder: trace.component === "Z" ? 1 : 0,
      line: { width: 1, color: trace.component === "Z" ? "#1c2530" : "#a9b4c0" },
    })));
  const picks = records.flatMap((record, row) => record.picks.map((pick) => ({ ...pick, row })));
  for (const phase of ["P", "S"]) {
    for (const used of [true, false]) {
      const marks = picks.filter((pick) => pick.phase === phase && pick.used === used);
      if (!marks.length) continue;
      traces.push({
        name: used ? `${phase} pick` : `${phase} pick, not used`, mode: "lines", zorder: 2, showlegend: true,
        x: marks.flatMap((pick) => [pick.time_s, pick.time_s, null]),
        y: marks.flatMap((pick) => [pick.row - 0.42, pick.row + 0.42, null]),
        hoverinfo: "x", line: { width: 2, color: PHASE_COLOURS[phase], dash: used ? "solid" : "dot" },
      });
    }
  }
  element.style.height = `${110 + 42 * records.length}px`;
  const layout = {
    uirevision: eventId, height: 110 + 42 * records.length, margin: { l: 10, r: 10, t: 30, b: 45 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: "Seconds after the origin. Vertical components are dark." }, zeroline: false },
    yaxis: {
      range: [records.length - 0.4, -0.6], automargin: true, showgrid: false, zeroline: false, fixedrange: true,
      tickvals: records.map((_, row) => row),
      ticktext: records.map((record) => `${plain(record.station)}, ${record.distance_m} m`),
    },
  };
  return Plotly.react(element, traces, layout, CONFIG);
}
