const PRINTED_WIDTH = 660; // fits A4 and Letter within the page's margins
const touch = matchMedia("(pointer: coarse)").matches;
const config = {
  responsive: true,
  displaylogo: false,
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["toImage", "resetScale2d"]],
};

for (const figure of document.querySelectorAll("figure")) {
  const chart = figure.querySelector(".chart");
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  Object.assign(layout, {
    font: { family: "system-ui, sans-serif", size: 13, color: "#1a1a1a" },
    margin: { l: 70, r: 15, t: 10, b: 45 }, // room for the ticks, or they and the legend keep resizing each other
    legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top", traceorder: "reversed" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    dragmode: touch ? false : "zoom", // so that a swipe scrolls the page
    bargap: 0.08,
  });
  Plotly.newPlot(chart, data, layout, config);

  figure.querySelector("input")?.addEventListener("change", ({ target }) =>
    Plotly.relayout(chart, { "yaxis.type": target.checked ? "log" : "linear", "yaxis.autorange": true }),
  );
  addEventListener("beforeprint", () => Plotly.relayout(chart, { width: PRINTED_WIDTH, height: 350 }));
  addEventListener("afterprint", () => Plotly.relayout(chart, { width: null, height: null, autosize: true }));
}
