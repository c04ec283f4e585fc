// Shows how far a worker has got, and reloads the page when the import's state changes.
(async () => {
  const bar = document.getElementById("progress");
  for (;;) {
    const answer = await fetch(bar.dataset.url).then((response) => response.json()).catch(() => null);
    if (answer && answer.state !== bar.dataset.state) return location.reload();
    if (answer?.rows) {
      Object.assign(bar, { max: answer.rows, value: answer.done });
      document.getElementById("rows-done").textContent =
        bar.dataset.text.replace(/\{(\w+)\}/g, (_, name) => answer[name].toLocaleString());
    }
    await new Promise((resume) => setTimeout(resume, 1000));
  }
})();
