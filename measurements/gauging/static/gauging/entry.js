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
  let timeIsOpen = "fresh" in form.dataset && !form.elements.fold;
  form.addEventListener("input", ({ target }) => {
    if (!timeIsOpen || !target.matches(".a-reading :is(input, textarea)")) return;
    timeIsOpen = false;
    const time = form.elements.taken_at;
    if (!("taken_at" in typed)) time.valueAsNumber += 1000 * Math.floor((Date.now() - opened) / 1000);
  });

  setting.addEventListener("change", () => {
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
