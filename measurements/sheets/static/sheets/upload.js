for (const input of document.querySelectorAll("[data-most-bytes]")) {
  input.addEventListener("change", (event) => {
    // Unfold's own listener would write the file's name into the nearest text field.
    event.stopImmediatePropagation();
    // The server refuses a body that is too large unread, which a browser may show as a lost connection.
    input.setCustomValidity(input.files[0]?.size > input.dataset.mostBytes ? input.dataset.tooLarge : "");
    input.reportValidity();
  }, { capture: true });
}
