{
  const [explorer, budgets] = ["#explorer", "#budgets"].map((name) => document.querySelector(name));
  window.explorer = explorer && new Explorer(explorer);
  for (const figure of document.querySelectorAll("section > figure.table")) tableOf(dataOf(figure), figure);
  window.slider = budgets && new Slider(budgets, window.explorer.network);
}

// Plotly is large and comes last, so that all else works while it loads.
async function drawCharts() {
  for (const figure of document.querySelectorAll("figure.chart")) {
    await new Promise((resume) => setTimeout(resume));
    const { data, layout } = dataOf(figure);
    await Plotly.newPlot(figure.firstChild, data, layout, { responsive: true, displayModeBar: false });
  }
  window.slider?.mark();
}
