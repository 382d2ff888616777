{
  const [explorer, budgets] = ["#explorer", "#budgets"].map((name) => document.querySelector(name));
  window.explorer = explorer && new Explorer(explorer);
  for (const figure of document.querySelectorAll("section > figure.table")) tableOf(dataOf(figure), figure);
  window.slider = budgets && new Slider(budgets, window.explorer.network);
  for (const [event, isPrinting] of [["beforeprint", true], ["afterprint", false]]) {
    addEventListener(event, () => {
      window.slider?.show(isPrinting ? window.slider.start : undefined);
      for (const each of [window.explorer, window.slider]) each?.diagram.print(isPrinting);
    });
  }
}
