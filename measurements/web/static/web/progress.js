// Shows a worker's progress as it is made, and reloads the page when the work's state changes.
(async () => {
  const shown = document.getElementById("progress");
  const state = () => shown.querySelector("[data-state]")?.dataset.state;
  const first = state();
  for (let pause = 200; ; pause = Math.min(pause * 1.5, 1000)) {
    await new Promise((resume) => setTimeout(resume, pause));
    const response = await fetch(shown.dataset.url).catch(() => null);
    if (response?.redirected || response?.status === 404) return location.reload();
    if (response?.ok) shown.innerHTML = await response.text().catch(() => shown.innerHTML);
    if (state() !== first) return location.reload();
  }
})();
