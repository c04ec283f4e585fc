// Shows a group of fields marked data-when="field=value" only while that choice is made.
document.addEventListener("DOMContentLoaded", () => {
  for (const group of document.querySelectorAll("[data-when]")) {
    const [name, values] = group.dataset.when.split("=");
    const choice = group.closest("form").elements[name];
    const update = () => { group.hidden = !values.split("|").includes(choice.value); };
    choice.addEventListener("change", update);
    update();
  }
});

// A tap on a rounded figure shows every digit. The heading's button does so for all, those in links too.
function showDigits(figure, exact) {
  figure.dataset.rounded ??= figure.textContent;
  figure.textContent = exact ? figure.dataset.exact : figure.dataset.rounded;
}
document.addEventListener("click", ({ target }) => {
  const button = target.closest("#digits");
  const figure = target.closest("a, button, label") ? null : target.closest(".a-figure")?.querySelector(".a-rounded");
  if (figure) showDigits(figure, figure.textContent !== figure.dataset.exact);
  if (!button) return;
  const exact = button.getAttribute("aria-pressed") !== "true";
  button.setAttribute("aria-pressed", exact);
  for (const each of document.querySelectorAll(".a-rounded")) showDigits(each, exact);
});

// On a phone, a table that is wider than the screen shows each row as a block, with its headings inside.
function stackWideTables() {
  for (const table of document.querySelectorAll(".a-rows")) {
    table.classList.remove("a-stacked");
    if (innerWidth >= 640 || table.offsetWidth <= table.parentElement.clientWidth) continue;
    const headings = [...table.tHead.rows[0].cells].map((heading) => heading.textContent);
    for (const cell of table.querySelectorAll("td:not(.a-empty)")) cell.dataset.heading = headings[cell.cellIndex];
    table.classList.add("a-stacked");
  }
}

// Unfold hides the page until its scripts have run: before that, nothing has a width or takes the focus.
addEventListener("load", () => {
  stackWideTables();
  matchMedia("(max-width: 639px)").addEventListener("change", stackWideTables);
  document.querySelector(".a-form [aria-invalid=true]")?.focus();
});
