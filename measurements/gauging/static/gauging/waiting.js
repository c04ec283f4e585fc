// Reloads the page once the result is there. It asks often at first, and ever more rarely.
(async () => {
  const url = document.getElementById("computing").dataset.url;
  for (let pause = 100; ; pause = Math.min(pause * 1.3, 10000)) {
    await new Promise((resume) => setTimeout(resume, pause));
    const answer = await fetch(url).then((response) => response.json()).catch(() => ({}));
    if (answer.computed) return location.reload();
  }
})();
