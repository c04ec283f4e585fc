document.getElementById("another-point").addEventListener("click", () => {
  const body = document.querySelector("#points tbody");
  const row = body.lastElementChild.cloneNode(true);
  row.querySelectorAll(".errorlist").forEach((errors) => errors.remove());
  for (const input of row.querySelectorAll("input")) {
    input.name = input.name.replace(/^point-\d+/, `point-${body.rows.length}`);
    input.value = "";
    ["id", "aria-invalid", "aria-describedby"].forEach((name) => input.removeAttribute(name));
  }
  body.append(row);
  row.querySelector("input").focus();
});
