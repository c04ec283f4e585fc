// Shows a gauging's figures while it is typed, and changes the form when the site or method changes.
(() => {
  const form = document.getElementById("gauging");
  const setting = document.getElementById("setting");
  const preview = document.getElementById("preview");
  let timer, request;

  // What was typed is carried into the next form, where that has the same field.
  const typed = JSON.parse(sessionStorage.getItem("typed") || "{}");
  sessionStorage.removeItem("typed");
  for (const [name, value] of Object.entries(typed)) {
    const field = form.elements[name];
    if (field && (!field.options || [...field.options].some((option) => option.value === value))) {
      field.value = value;
      if (value) field.closest("details")?.setAttribute("open", "");
    }
  }
  form.addEventListener("input", (event) => { typed[event.target.name] = event.target.value; });

  // A form may lie open long before the cask is reached, so the first reading sets the time, unless somebody
  // has. It moves the server's time on: a phone's own clock and zone may be wrong.
  const opened = Date.now();
  let timeSet;
  form.addEventListener("input", ({ target }) => {
    const { shownAt, zone } = form.dataset;
    if (!shownAt || form.elements.fold || "taken_at" in typed || !target.matches(".a-reading :is(input, textarea)")) return;
    // Swedish writes a date and time as ISO 8601 does.
    timeSet = new Date(shownAt * 1000 + Date.now() - opened).toLocaleString("sv-SE", { timeZone: zone }).replace(" ", "T");
    typed.taken_at = form.elements.taken_at.value = timeSet;
  });

  setting.addEventListener("change", ({ target }) => {
    // Another site may be in another zone.
    if (target.name === "site" && typed.taken_at === timeSet) delete typed.taken_at;
    sessionStorage.setItem("typed", JSON.stringify(typed));
    setting.elements.vessel.value = form.elements.vessel.value;
    setting.submit();
  });

  async function refresh() {
    const readings = [...form.querySelectorAll(".a-reading :is(input, textarea)")];
    preview.hidden = !readings.some((reading) => reading.value);
    if (preview.hidden) return;
    const body = new FormData(form);
    body.set("preview", "1");
    request = new AbortController();
    try {
      const answer = await fetch(location.href, { method: "POST", body, signal: request.signal, redirect: "manual" });
      preview.hidden = !answer.ok;
      // The server has escaped whatever users typed.
      if (answer.ok) preview.innerHTML = await answer.text();
      preview.classList.remove("a-stale");
    } catch (error) {
      if (error.name !== "AbortError") preview.hidden = true;
    }
  }

  form.addEventListener("input", () => {
    preview.classList.add("a-stale");
    request?.abort();
    clearTimeout(timer);
    timer = setTimeout(refresh, 250);
  });
  form.addEventListener("submit", () => clearTimeout(timer));

  refresh();
  // Unfold hides the page until its scripts have run, and a hidden field takes no focus.
  addEventListener("load", () => {
    if (document.activeElement !== document.body || form.querySelector("[aria-invalid=true]")) return;
    (form.elements.vessel.value ? form.querySelector(".a-reading input") : form.elements.vessel)?.focus();
  });
})();
