// A label that is scanned with no signal leads to the start page, whose jobs then open with that vessel.
(() => {
  const query = new URLSearchParams(location.search);
  const vessel = query.get("vessel");
  const site = [...document.querySelectorAll("[data-site]")].find((each) => each.dataset.site === query.get("site"));
  if (!vessel || !site) return;
  for (const other of document.querySelectorAll("[data-site]")) other.hidden = other !== site;
  site.querySelector("h2").textContent = vessel;
  for (const link of site.querySelectorAll("a")) {
    if (link.dataset.end) link.search += `&${new URLSearchParams({ [link.dataset.end]: vessel })}`;
    else link.hidden = true;
  }
})();
