// Jobs that wait on this device, and sending them. It runs on every page, and needs no HTTPS.
// Each job has a key of its own, so that two tabs never overwrite each other. Sending one twice records it once.
window.jobQueue = (() => {
  const box = document.getElementById("queue");
  const words = box.dataset;
  const PREFIX = "alcoserver.queue.";
  const CLOCK = "alcoserver.clock";
  const PATIENCE = 120_000, PATIENCE_WITH_A_PROBE = 4000;
  const RETRY_EVERY = 15_000;
  const sent = [];
  let flushing, sending, loggedOut, lost = Boolean(words.kept);

  const store = {
    get(key) {
      try { return JSON.parse(localStorage.getItem(key)); } catch { return null; }
    },
    // False where the browser is full, or keeps nothing.
    set(key, value) {
      try { localStorage.setItem(key, JSON.stringify(value)); return true; } catch { return false; }
    },
    remove(key) {
      try { localStorage.removeItem(key); } catch { /* Then it holds nothing either. */ }
    },
    keys() {
      try { return Object.keys(localStorage); } catch { return []; }
    },
  };

  const all = () => store.keys().filter((key) => key.startsWith(PREFIX)).map(store.get).filter(Boolean).sort((a, b) => a.since - b.since);
  const own = () => all().filter((job) => job.user === words.user);
  const waits = () => own().some((job) => !job.refusal);

  // A phone's own clock may be wrong, so times are the server's, as last compared.
  const now = () => Date.now() + (store.get(CLOCK) ?? 0);

  // A page tells the time at which it was made, unless the browser has it from its history.
  const [loading] = performance.getEntriesByType("navigation");
  if (words.now && loading?.type !== "back_forward") store.set(CLOCK, Math.round(words.now * 1000 + performance.now() - (loading?.responseStart ?? 0) - Date.now()));

  // A phone that shows a weak signal calls itself online, so what counts is the last request.
  const hasSignal = () => navigator.onLine && !lost;

  // Gives the server's answer, or one with the outcome "no_signal", "logged_out" or "failed".
  async function ask(body, { queued = false, signal } = {}) {
    const request = new AbortController(), abort = () => request.abort(), timer = setTimeout(abort, PATIENCE);
    signal?.addEventListener("abort", abort);
    const answer = await whileThereIsASignal(exchange(body, queued, request.signal), words.probe, PATIENCE_WITH_A_PROBE).catch(() => ({ outcome: "no_signal" }));
    // A request that hangs would hold one of the browser's few connections.
    abort();
    clearTimeout(timer);
    if (!signal?.aborted) lost = answer.outcome === "no_signal";
    if (answer.outcome === "saved") dispatchEvent(new CustomEvent("jobsaved", { detail: { queued } }));
    return answer;
  }

  async function exchange(body, queued, signal) {
    const token = document.cookie.match(/(?:^|; )csrftoken=([^;]*)/)?.[1] ?? "";
    const headers = { "Content-Type": "application/json", "X-CSRFToken": token, "X-Entered-By": words.user };
    if (queued) headers["X-Queued"] = "1";
    const request = body ? { method: "POST", body: JSON.stringify(body), headers } : {};
    const response = await fetch(words.send, { ...request, signal, redirect: "manual" });
    const answer = response.headers.get("Content-Type")?.startsWith("application/json") ? await response.json() : {};
    if (!answer.outcome) {
      if (response.type === "opaqueredirect" || response.status === 403) return { outcome: "logged_out" };
      // A proxy without its server, or a hotspot's own page, is as good as no signal.
      return { outcome: response.status >= 400 && response.status <= 500 && ![408, 429].includes(response.status) ? "failed" : "no_signal" };
    }
    store.set(CLOCK, answer.now - Date.now());
    return answer.outcome === "other_user" ? { outcome: "logged_out" } : answer;
  }

  async function sendWaiting() {
    for (let job; (job = own().find((each) => !each.refusal)); ) {
      sending = job.body.reference;
      show();
      const answer = await ask(job.body, { queued: true });
      loggedOut = answer.outcome === "logged_out";
      if (loggedOut || answer.outcome === "no_signal") break;
      if (answer.outcome === "saved") {
        sent.push(answer);
        store.remove(PREFIX + sending);
      } else {
        const refusal = (answer.warnings ?? answer.faults ?? [{ message: words.failed }]).map((each) => each.message).join(" ");
        // Another tab may have mended or discarded it meanwhile.
        if (store.get(PREFIX + sending)?.since === job.since && !store.set(PREFIX + sending, { ...job, refusal })) break;
      }
    }
    sending = null;
    show();
  }

  const flush = () => (flushing ??= sendWaiting().finally(() => { flushing = null; }));

  function element(tag, className, text, more = {}) {
    return Object.assign(document.createElement(tag), { className, textContent: text }, more);
  }

  function line(job) {
    const { reference, kind, site } = job.body;
    const item = element("li", "", "");
    const state = job.refusal ? words.refused : sending === reference ? words.sending : loggedOut ? words.loggedOut : words.waiting;
    const badge = element("span", `a-badge ${job.refusal ? "a-bad" : "a-warn"}`, state);
    const login = `${words.login}?${new URLSearchParams({ next: location.pathname + location.search })}`;
    item.append(element("span", "a-strong", job.title), " ", loggedOut && !job.refusal ? element("a", "a-link", state, { href: login }) : badge);
    if (job.refusal) {
      const buttons = element("div", "a-buttons", "");
      const retry = () => { store.set(PREFIX + reference, { ...job, refusal: "" }); flush(); };
      const discard = () => { if (confirm(words.really)) remove(reference); };
      buttons.append(
        element("a", "a-button a-primary", words.mend, { href: `${words.add}?${new URLSearchParams({ kind, site, mend: reference })}` }),
        element("button", "a-button", words.retry, { type: "button", onclick: retry }),
        element("button", "a-button", words.discard, { type: "button", onclick: discard }),
      );
      item.append(element("p", "", job.refusal), buttons);
    }
    return item;
  }

  function show() {
    const list = element("ul", "", "", { tabIndex: 0 });
    list.append(...own().map(line));
    for (const { title, url } of sent) {
      list.appendChild(element("li", "", "")).append(element("a", "a-link", title, { href: url }), " ", element("span", "a-badge a-good", words.sent));
    }
    const others = all().filter((job) => job.user !== words.user).map((job) => job.name);
    for (const name of new Set(others)) {
      list.append(element("li", "a-quiet", `${words.others} ${name} (${others.filter((each) => each === name).length})`));
    }
    box.hidden = !list.children.length;
    box.replaceChildren(element("h2", "", own().length > 1 ? `${words.heading} (${own().length})` : words.heading), list);
  }

  function add(job) {
    const kept = store.set(PREFIX + job.body.reference, { ...job, user: words.user, name: words.name, since: now() });
    show();
    return kept;
  }

  function remove(reference) {
    store.remove(PREFIX + reference);
    show();
  }

  addEventListener("online", () => { lost = false; flush(); });
  addEventListener("storage", show);
  document.addEventListener("visibilitychange", () => document.hidden || flush());
  setInterval(() => (waits() ? flush() : lost && !document.hidden && document.getElementById("job") && ask()), RETRY_EVERY);
  flush();
  return { user: words.user, isKept: Boolean(words.kept), store, now, hasSignal, ask, own, add, remove, flush };
})();
