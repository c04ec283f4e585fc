// Draws what measurements/web/charts.py describes, with the Chart.js that Unfold ships.
(() => {
  // Readable on both a light and a dark ground, and apart for the colour-blind.
  const COLOURS = ["#0d9488", "#d97706", "#6366f1", "#db2777", "#64748b", "#0284c7"];
  const GREY = "#7b8494";
  const day = (position) => new Date(position).toISOString().slice(0, 10);

  for (const canvas of document.querySelectorAll("canvas.a-chart")) {
    const chart = JSON.parse(canvas.nextElementSibling.textContent);
    const axis = (label) => ({
      title: { display: Boolean(label), text: label, color: GREY },
      ticks: { color: GREY, maxRotation: 0, autoSkipPadding: 20 },
      grid: { color: `${GREY}33` },
    });
    const x = { ...axis(chart.xLabel), type: chart.x === "name" ? "category" : "linear" };
    const tooltip = { label: (item) => `${item.dataset.label}: ${item.raw.y} ${chart.yLabel}` };
    if (chart.x === "time") {
      Object.assign(x, { bounds: "data", ticks: { ...x.ticks, callback: day } });
      tooltip.title = ([item]) => day(item.raw.x);
    }
    new Chart(canvas, {
      data: {
        datasets: chart.series.map((series, number) => ({
          type: series.style === "bars" ? "bar" : "line",
          label: series.label,
          data: series.points,
          borderColor: COLOURS[number % COLOURS.length],
          backgroundColor: COLOURS[number % COLOURS.length],
          borderWidth: series.style === "bars" ? 0 : 2,
          showLine: series.style !== "dots",
          stepped: series.style === "steps",
          pointRadius: series.style === "steps" ? 0 : 3,
          clip: false,
        })),
      },
      options: {
        animation: false,
        locale: "en",
        maintainAspectRatio: false,
        scales: { x, y: axis(chart.yLabel) },
        plugins: {
          legend: { display: chart.series.length > 1, labels: { color: GREY, boxWidth: 12 } },
          tooltip: { callbacks: tooltip },
        },
      },
    });
  }
})();
