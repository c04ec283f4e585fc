// Which vessels a typed text means: a code, a range such as C001-C024, or a rack. Several may stand between commas.
window.picking = (() => {
  const MOST = 1000;
  const NUMBERED = /^(.*?)(\d{1,12})$/;
  const lower = (text) => text.toLowerCase();

  // So many codes, counted on from the first, with its leading zeros.
  function numberedOn(first, count) {
    const [, prefix, digits] = first.match(NUMBERED) ?? [];
    const length = Math.min(count, MOST);
    if (digits === undefined) return Array.from({ length }, (_, n) => (n ? `${first}${n + 1}` : first));
    return Array.from({ length }, (_, n) => prefix + String(Number(digits) + n).padStart(digits.length, "0"));
  }

  // Each way of reading the text as a range. A code may itself hold a hyphen, as 26-001 does.
  function ranges(text) {
    return [...text.matchAll(/\s*(?:\.\.|[-–]|\sto\s)\s*/g)].flatMap((mark) => {
      const first = text.slice(0, mark.index);
      const [from, to] = [first, text.slice(mark.index + mark[0].length)].map((part) => part.match(NUMBERED));
      if (!from || !to || (to[1] && lower(to[1]) !== lower(from[1])) || Number(to[2]) <= Number(from[2])) return [];
      return [numberedOn(first, to[2] - from[2] + 1)];
    });
  }

  // A rack takes in its places, as R2 does R2-01, but not R20.
  const standsAt = ({ location }, rack) => lower(location).startsWith(rack) && !/[\p{L}\d]/u.test(location[rack.length] ?? "");

  function meant(text, vessels) {
    const byCode = new Map(vessels.map((vessel) => [lower(vessel.code), vessel]));
    const one = (part) => {
      const exact = vessels.find((vessel) => vessel.code === part) ?? byCode.get(lower(part));
      if (exact) return [exact];
      const racked = vessels.filter((vessel) => standsAt(vessel, lower(part)));
      if (racked.length) return racked;
      return ranges(part).map((codes) => codes.map((code) => byCode.get(lower(code))).filter(Boolean)).find((found) => found.length) ?? [];
    };
    const whole = text.trim() ? one(text.trim()) : [];
    const parts = text.split(/[,;]/).map((part) => part.trim()).filter(Boolean).map(one);
    return whole.length || parts.some((found) => !found.length) ? whole : [...new Set(parts.flat())];
  }

  const like = (text, vessels) =>
    vessels.filter((each) => [each.code, each.location, each.product, each.owner].some((part) => lower(part).includes(lower(text.trim()))));

  return { numberedOn, ranges, meant, like };
})();
