// Has the service worker keep this user's job pages, and says on the page when it has. Only HTTPS allows one.
(() => {
  const { worker, user, kept } = document.getElementById("queue").dataset;
  const { serviceWorker } = navigator;
  const CHANGED = "alcoserver.changed";
  const { store } = jobQueue;

  async function keep(isNewPage) {
    await serviceWorker.register(worker);
    (await serviceWorker.ready).active.postMessage({ user, isNewPage, changed: Boolean(store.get(CHANGED)) });
  }
  // A browser may refuse a worker, as over a certificate that it does not trust. Then it is as on plain HTTP.
  const tryToKeep = (isNewPage = false) => keep(isNewPage).catch(() => {});

  if (!serviceWorker) return;
  serviceWorker.onmessage = ({ data: { ready } }) => {
    if (ready) store.remove(CHANGED);
    for (const note of document.querySelectorAll(".a-ready")) note.hidden = !ready;
  };
  // A new release brings a new worker.
  serviceWorker.addEventListener("controllerchange", () => tryToKeep());
  // After a job, the kept pages would offer the old stock and cask numbers that are taken.
  addEventListener("jobsaved", ({ detail: { queued } }) => {
    store.set(CHANGED, true);
    if (queued) tryToKeep();
  });
  addEventListener("load", () => {
    if (!kept) tryToKeep(true);
    // Or a phone that is short of room may throw the queue away. Some browsers ask the user, so only on a job's page.
    if (document.getElementById("job")) navigator.storage?.persist?.();
  });
  document.addEventListener("visibilitychange", () => document.hidden || tryToKeep());
})();
