// Reading vessels' labels, by a handheld scanner's keystrokes or by the camera.
window.scanning = (() => {
  // A scanner types far faster than anybody can.
  const GAP = 80;
  // Outside a field nobody types, and a busy phone may take its time over the keys.
  const PAUSE = 1000;

  const ADDRESS = /https?:/i;

  // A label holds an address that names the site and the vessel. Any other code is the vessel's own.
  function labelled(text) {
    const query = new URLSearchParams(/^https?:/i.test(text) ? text.slice(text.indexOf("?")) : "");
    return { code: query.get("vessel") ?? text.trim(), site: query.get("site"), isLabel: query.has("vessel") };
  }

  // Calls `found` with each scan, wherever the focus is. In a field, only what `isVessel` accepts is taken for one.
  function listen(isVessel, found) {
    let typed = "", last = 0, was;
    document.addEventListener("keydown", (event) => {
      const { key, target, timeStamp } = event;
      const field = target.matches("input:not([type=checkbox], [type=radio]), textarea") ? target : null;
      if (timeStamp - last > (field ? GAP : PAUSE) || was?.field !== field) [typed, was] = ["", { field, value: field?.value }];
      last = timeStamp;
      if (key.length === 1) typed += key;
      if (key !== "Enter" && key !== "Tab") return;
      const text = field && ADDRESS.test(field.value) ? field.value : typed;
      const label = labelled(text.slice(Math.max(text.search(ADDRESS), 0)));
      typed = "";
      last = 0;
      const inReading = field?.inputMode === "decimal" && /[^\d.,\s-]/.test(label.code) && isVessel(label.code);
      if (!label.code || !(label.isLabel || inReading || (!field && key === "Enter"))) return;
      event.preventDefault();
      event.stopPropagation();
      if (field) {
        const start = field.value.search(ADDRESS);
        field.value = label.isLabel && start >= 0 ? field.value.slice(0, start) : was.value;
        field.dispatchEvent(new Event("input", { bubbles: true }));
      }
      found(label);
    }, true);
  }

  return { labelled, listen };
})();
