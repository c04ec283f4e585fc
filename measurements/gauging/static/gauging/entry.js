// Shows a gauging's figures while it is typed, and changes the form when the site or method changes.
(() => {
  const form = document.getElementById("gauging");
  const setting = document.getElementById("setting");
  const preview = document.getElementById("preview");
  let timer, request;

  setting.addEventListener("change", () => {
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
  if (!form.querySelector("[aria-invalid=true]")) {
    (form.elements.vessel.value ? form.querySelector(".a-reading input") : form.elements.vessel)?.focus();
  }
})();
