// The service worker. The server comes first; with no signal it shows the pages that it has kept. `floor.keeping` gives `setup`.
// One cache holds one user's pages with the assets of their release. It counts only once its index is written.
// Drafts and the queue are in localStorage, which nothing here can reach.
const PREFIX = "alcoserver.";
const INDEX = `${setup.kept}index`, START = `${setup.kept}start`;
const LOOK_EVERY = 5 * 60_000;
const SHORT = 2500, LONG = 10_000;
const pageKey = (site, kind) => `${setup.kept}page?${new URLSearchParams({ site, kind })}`;
const cacheNames = async () => (await caches.keys()).filter((name) => name.startsWith(PREFIX));
let keeping = Promise.resolve(), logins = 0, showsKept = false;

async function current() {
  for (const name of (await cacheNames()).reverse()) {
    const index = await caches.match(INDEX, { cacheName: name });
    if (index) return { name, ...(await index.json()) };
  }
  return null;
}

async function fromCache(keyOf) {
  const index = await current();
  return index && caches.match(keyOf(index), { cacheName: index.name, ignoreVary: true });
}

const drop = async (but) => Promise.all((await cacheNames()).filter((name) => name !== but).map((name) => caches.delete(name)));

function forget() {
  logins += 1;
  return drop();
}

// Keeping. A redirect, such as that to the login, is an error.
async function fetched(url, more) {
  const response = await fetch(url, { redirect: "error", signal: AbortSignal.timeout(60_000), ...more });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

async function keepAssets(cache, urls) {
  await Promise.all([...new Set(urls)].map(async (url) => {
    if (await cache.match(url, { ignoreVary: true })) return;
    const response = await fetched(url, { cache: "no-cache" });
    const styles = url.endsWith(".css") ? await response.clone().text() : "";
    const fonts = [...styles.matchAll(/url\(["']?([\w./-]+\.woff2)/g)].map(([, font]) => new URL(font, response.url).href);
    await keepAssets(cache, fonts);
    await cache.put(url, response);
  }));
}

async function keepPages(cache, pages, { headers: sent }) {
  const guards = [...sent].filter(([name]) => /^(content-security-policy|x-frame-options|referrer-policy)$/.test(name));
  const headers = [...guards, ["Content-Type", "text/html; charset=utf-8"]];
  const asset = new RegExp(`(?:href|src)="(${setup.static}[^"]+)"`, "g");
  await keepAssets(cache, pages.flatMap(([, html]) => [...html.matchAll(asset)].map(([, url]) => url)));
  await Promise.all(pages.map(([key, html]) => cache.put(key, new Response(html, { headers }))));
}

// Fetches only the sites whose records have changed. Gives whether the user's jobs will open with no signal.
async function keep({ user, changed, isNewPage }) {
  let old = await current();
  // A tab that was left open may be the last user's, but a page that has just come is of the present one.
  if (old && isNewPage && old.user !== user) {
    await forget();
    old = null;
  }
  if (!changed && old?.release === setup.release && Math.abs(Date.now() - old.looked) < LOOK_EVERY) return old.user === user;
  const login = logins, response = await fetched(setup.kept);
  const { start, ...index } = await response.json();
  const name = `${PREFIX}${index.user}.${index.release}.${JSON.stringify(Object.keys(index.stamps))}`;
  const cache = await caches.open(name);
  for (const [site, stamp] of Object.entries(index.stamps)) {
    if (old?.name === name && old.stamps[site] === stamp) continue;
    const { pages, ...whose } = await (await fetched(`${setup.kept}?${new URLSearchParams({ site })}`)).json();
    if (whose.user !== index.user || whose.release !== index.release) return false;
    await keepPages(cache, Object.entries(pages).map(([kind, html]) => [pageKey(site, kind), html]), response);
  }
  await keepPages(cache, [[START, start]], response);
  if (login !== logins) {
    await caches.delete(name);
    return false;
  }
  await cache.put(INDEX, new Response(JSON.stringify({ ...index, looked: Date.now() })));
  await drop(name);
  return index.user === user;
}

// Answering.
async function fromServer(request, url, hasCopy) {
  const isTheWayIn = [setup.home, setup.jobs, setup.job].includes(url.pathname);
  const answer = fetch(request).then(async (response) => {
    // The signal can go in the middle of a page.
    if (isTheWayIn) await response.clone().arrayBuffer();
    // A proxy whose server is away.
    if ([502, 504].includes(response.status) || (hasCopy && response.status >= 500)) throw new Error(response.statusText);
    return response;
  });
  // What was sent may be recorded, so it is never given up on.
  if (request.method !== "GET") return answer;
  const tooSlow = new Promise((_, reject) => hasCopy && setTimeout(reject, LONG));
  return Promise.race([whileThereIsASignal(answer, setup.probe, isTheWayIn || url.searchParams.has("vessel") ? SHORT : LONG), tooSlow]);
}

async function page(request, url) {
  const { pathname, searchParams: query } = url;
  const isJob = pathname === setup.job && request.method === "GET";
  const copy = isJob && (await fromCache(({ usual }) => pageKey(query.get("site") || usual, query.get("kind"))).catch(() => null));
  if (request.method === "POST" && [setup.login, setup.logout].includes(pathname)) await forget().catch(() => {});
  try {
    const response = await fromServer(request, url, Boolean(copy));
    // Whoever holds the phone now has yet to say who they are.
    if (pathname === setup.login && response.ok) await forget().catch(() => {});
    showsKept = false;
    return response;
  } catch {
    showsKept = true;
    const kept = copy || (await fromCache(() => START).catch(() => null));
    return kept ?? new Response(setup.nothingKept, { status: 503, headers: { "Content-Type": "text/html; charset=utf-8" } });
  }
}

// A kept page gets the assets that were kept with it, and the server's page gets the server's.
async function asset(request) {
  const copy = () => fromCache(() => request.url).catch(() => null);
  if (showsKept) return (await copy()) ?? fetch(request);
  const answer = fetch(request);
  return whileThereIsASignal(answer, setup.probe, SHORT).catch(async () => (await copy()) ?? answer);
}

addEventListener("install", () => skipWaiting());
addEventListener("activate", (event) => event.waitUntil(clients.claim()));

addEventListener("message", (event) => {
  keeping = keeping.then(() => keep(event.data)).catch(() => false);
  event.waitUntil(keeping.then((ready) => event.source.postMessage({ ready })));
});

addEventListener("fetch", (event) => {
  const { request } = event, url = new URL(request.url);
  // An upload goes straight to the server.
  if (url.origin !== location.origin || request.headers.get("Content-Type")?.startsWith("multipart/")) return;
  if (request.mode === "navigate") event.respondWith(page(request, url));
  else if (request.method === "GET" && url.pathname.startsWith(setup.static)) event.respondWith(asset(request));
});
