// Reading vessels' labels, by a handheld scanner's keystrokes or by the camera.
window.scanning = (() => {
  // A scanner types far faster than anybody can.
  const GAP = 80;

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
      if (timeStamp - last > GAP || was?.field !== field) [typed, was] = ["", { field, value: field?.value }];
      last = timeStamp;
      if (key.length === 1) typed += key;
      if (key !== "Enter" && key !== "Tab") return;
      const label = labelled(typed.slice(Math.max(typed.search(/https?:/i), 0)));
      typed = "";
      last = 0;
      const inReading = field?.inputMode === "decimal" && /[^\d.,\s-]/.test(label.code) && isVessel(label.code);
      if (!label.code || !(label.isLabel || inReading || (!field && key === "Enter"))) return;
      event.preventDefault();
      event.stopPropagation();
      if (field) {
        const start = field.value.search(/https?:/i);
        field.value = label.isLabel && start >= 0 ? field.value.slice(0, start) : was.value;
        field.dispatchEvent(new Event("input", { bubbles: true }));
      }
      found(label);
    }, true);
  }

  return { labelled, listen };
})();
