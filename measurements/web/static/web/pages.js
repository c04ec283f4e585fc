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
addEventListener("load", () => document.querySelector(".a-form [aria-invalid=true]")?.focus());
