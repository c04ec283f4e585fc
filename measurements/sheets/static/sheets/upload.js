// The server refuses a body that is too large without reading it, which a browser may show as a lost connection.
for (const input of document.querySelectorAll("[data-most-bytes]")) {
  input.addEventListener("change", () => {
    input.setCustomValidity(input.files[0]?.size > input.dataset.mostBytes ? input.dataset.tooLarge : "");
    input.reportValidity();
  });
}
