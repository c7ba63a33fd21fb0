// Names go in as text, never as markup. The book's charts.js does the drawing.
for (const source of document.querySelectorAll("script.views")) {
  const { figure, views } = JSON.parse(source.textContent);
  const holder = document.getElementById(figure)?.querySelector(".chart");
  if (!holder) continue; // Jupyter shows the figure alone
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const choices = make("div", { className: "choices" });
  const reading = make("p", { className: "reading", ariaLive: "polite" });
  holder.before(choices, reading);

  const describe = (view) => reading.replaceChildren(make("strong", { textContent: `${view.subject}: ` }), view.finding);
  const menus = Object.keys(views[0].choices).flatMap((name) => {
    const options = [...new Set(views.map((view) => view.choices[name]))];
    if (options.length < 2) return [];
    const select = make("select", { name });
    select.append(...options.map((option) => new Option(option, option)));
    choices.appendChild(make("label", { textContent: name })).append(select);
    return [select];
  });
  choices.addEventListener("change", () => {
    const view = views.find((each) => menus.every((menu) => each.choices[menu.name] === menu.value));
    describe(view);
    window.crisismortCharts.specs.set(holder, view.chart);
    window.crisismortCharts.draw(holder);
  });
  describe(views[0]);
}
