// Telling a slow answer from a lost signal, on which a request would hang for minutes. Pages and the service worker share it.
// Gives what `answer` does. While that is late it asks for the small file `probe`, and fails if that takes over `patience` ms.
function whileThereIsASignal(answer, probe, patience) {
  const LATE = 1500, BETWEEN_PROBES = 4000;
  return new Promise((resolve, reject) => {
    let timer, settled;
    const check = () => fetch(probe, { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(patience) })
      .then(() => { if (!settled) timer = setTimeout(check, BETWEEN_PROBES); }, reject);
    timer = setTimeout(check, LATE);
    answer.then(resolve, reject).finally(() => { settled = true; clearTimeout(timer); });
  });
}
