// Between what a job's page holds and the request that it sends, which is the API's. It calculates nothing.
window.jobRequest = (setup) => {
  const BEFORE = "before:";
  const bare = (name) => name.replace(BEFORE, "").split("#")[0];
  const filled = (value) => String(value ?? "").trim() !== "";
  const stated = (object) => Object.fromEntries(Object.entries(object).filter(([, value]) => filled(value)));
  const random = () => [...crypto.getRandomValues(new Uint8Array(5))].map((byte) => byte.toString(16).padStart(2, "0")).join("").toUpperCase();
  // Swedish writes a date and time as ISO 8601 does.
  const wallClock = (time) => new Date(time).toLocaleString("sv-SE", { timeZone: setup.zone }).replace(" ", "T");
  const each = (make) => Object.fromEntries(Object.entries(setup.fields).map(([name, field]) => [name, make(field)]));

  const idOf = (owner, name) => `${owner.key}-${name}`;
  const oneWay = (end) => end.adds && end.of_casks;
  const wayOf = (form, end, row) => (oneWay(end) ? form.way : row.way);
  const methodOf = (form) => setup.methods.find((method) => method.name === form.method) ?? setup.methods[0] ?? { fields: [], optional: [] };
  const strengthFields = (form) => [...methodOf(form).fields, ...(form.further ? methodOf(form).optional : [])];
  const tellsAll = (way) => ["dip", "ullage", "contents"].includes(way);
  const newRow = (vessel, more) => ({ key: `r${random()}`, vessel, way: "", all: false, new: null, values: {}, declared: {}, at: null, kept: null, ...more });

  function fieldsOf(form, end, row) {
    const way = wayOf(form, end, row);
    const amount = setup.ways[way].fields;
    if (!amount.length || row.kept) return [];
    const after = [...amount, ...(setup.kind.readsOnce || way === "sample" ? [] : strengthFields(form))];
    return form.before && tellsAll(way) && !row.all ? [...after.map((name) => BEFORE + name), ...after] : after;
  }

  function blank() {
    return {
      reference: `J-${wallClock(jobQueue.now()).slice(2, 10).replaceAll("-", "")}-${random()}`,
      fields: Object.fromEntries(setup.names.map((name) => [name, ""])),
      rows: Object.fromEntries(setup.ends.map((end) => [end.name, []])),
      shared: { key: "shared", values: {} },
      goods: setup.kind.goods === "makes"
        ? [{ cases: "", loose: "", stated: { pack: setup.packs[0]?.code ?? "", bottles: "", size: "", strength: "" } }]
        : setup.goods.map((goods) => ({ ...structuredClone(goods), cases: "", loose: "" })),
      newCasks: { count: "", first: setup.newCasks?.first ?? "", type: "", capacity: "" },
      method: setup.methods[0]?.name ?? "",
      instruments: each((field) => field.instrument),
      units: each((field) => field.unit),
      way: setup.ends.find(oneWay)?.ways[0] ?? "",
      further: false,
      before: false,
      productChosen: false,
      // The job's exact time, and how the field showed it. It holds for as long as the field is left alone.
      exact: null,
    };
  }

  // Gives the request, and for each of its paths the id of the place on the page. A `trial` leaves out half-typed rows.
  function bodyOf(form, { trial = false } = {}) {
    const places = {}, unfinished = [];
    const { at: typedAt, ...fields } = form.fields;
    const unchanged = form.exact?.shown === typedAt;
    const readings = (owner, names, path) => names.filter((name) => filled(owner.values[name])).map((name, position) => {
      places[`${path}[${position}]`] = idOf(owner, name);
      const instrument = form.instruments[bare(name)];
      return { quantity: setup.fields[bare(name)].quantity, value: owner.values[name], unit: form.units[bare(name)], ...(instrument && { instrument }) };
    });
    const body = { site: setup.site, reference: form.reference, kind: setup.kind.code, ...stated(fields), ...form.unshown };
    if (unchanged || typedAt) body.at = unchanged ? form.exact.time : typedAt;
    for (const end of setup.ends) {
      const rows = (body[end.name] = []);
      for (const row of form.rows[end.name]) {
        const path = `${end.name}[${rows.length}]`, way = wayOf(form, end, row), names = fieldsOf(form, end, row);
        if (names.length && !filled(row.values[setup.ways[way].fields[0]])) {
          unfinished.push(idOf(row, "row"));
          if (trial && !(fields.target && end === setup.ends[0])) continue;
        }
        places[path] = idOf(row, "row");
        const sent = { vessel: row.vessel, ...row.kept };
        const started = !unfinished.includes(idOf(row, "row"));
        if (names.length && started) {
          sent.readings = readings(row, names.filter((name) => !name.startsWith(BEFORE)), `${path}.readings`);
          const before = readings(row, names.filter((name) => name.startsWith(BEFORE)), `${path}.before`);
          if (before.length) sent.before = before;
          if (setup.ways[way].whole !== null) sent.whole = setup.ways[way].whole;
        }
        if (way === "empty") sent.empty = true;
        if (way === "papers") sent.declared = stated(row.declared);
        if (row.all && end.emptied !== "never") sent.all = true;
        if (row.new) sent.new = stated(row.new);
        if (row.product) sent.product = row.product;
        if (row.at && (setup.kind.counts || setup.kind.sights) && (unchanged || !typedAt)) sent.at = row.at;
        rows.push(sent);
      }
    }
    const gauged = setup.ends.some((end) => body[end.name].some((row) => row.readings));
    if (gauged) body.readings = setup.kind.readsOnce ? readings(form.shared, strengthFields(form), "readings") : [];
    const sentReadings = [body.readings ?? [], ...setup.ends.flatMap((end) => body[end.name].map((row) => row.readings ?? []))].flat();
    const deciding = setup.fields[bare(methodOf(form).fields[0] ?? "")]?.quantity;
    const mixed = setup.ends.some((end) => form.rows[end.name].some((row) => row.kept));
    if (!form.unshown?.method && !mixed && sentReadings.some((reading) => reading.quantity === deciding)) body.method = methodOf(form).method;
    body.cases = [];
    form.goods.forEach((goods, position) => {
      if (!filled(goods.cases) && !filled(goods.loose)) return;
      places[`cases[${body.cases.length}]`] = `goods${position}`;
      const { bottles, size, strength, ...packed } = goods.stated;
      body.cases.push(stated({ ...(packed.pack && setup.kind.goods === "makes" ? packed : goods.stated), cases: goods.cases, loose: goods.loose }));
    });
    return { body, places, unfinished };
  }

  // Puts readings into `values`. False if the page has no field for one, or has it with another unit or instrument.
  function take(form, fixed, values, readings, names) {
    const free = [...names];
    return readings.every(({ quantity, value, unit, instrument }) => {
      const position = free.findIndex((name) => setup.fields[bare(name)].quantity === quantity);
      if (position < 0) return false;
      const [name] = free.splice(position, 1), field = bare(name);
      const setting = [unit || Object.keys(setup.fields[field].units)[0], instrument || ""];
      if ((fixed[field] ??= setting.join()) !== setting.join()) return false;
      [form.units[field], form.instruments[field]] = setting;
      values[name] = value;
      return true;
    });
  }

  // A recorded job, to correct. Readings that came by the API in a shape that the page lacks are kept as they are.
  function formOf(job, form) {
    const fixed = {}, named = setup.ends.flatMap((end) => job[end.name]);
    const quantities = new Set([...job.readings, ...named.flatMap((row) => row.readings ?? [])].map((reading) => reading.quantity));
    const fitting = setup.methods.find((each) => quantities.has(bare(each.fields[0])) && [each.method, ""].includes(job.method));
    const shown = job.at.slice(0, 16);
    Object.assign(form, { reference: job.reference, productChosen: true, exact: { shown, time: job.at }, method: fitting?.name ?? form.method });
    form.further = methodOf(form).optional.some((name) => quantities.has(name));
    form.before = named.some((row) => row.before);
    form.unshown = { supersedes: job.id, options: job.options, ...(!fitting && job.method && { method: job.method }) };
    for (const name of Object.keys(form.fields)) form.fields[name] = name === "at" ? shown : name === "reason" ? "" : job[name];
    const shared = setup.kind.readsOnce && take(form, fixed, form.shared.values, job.readings, strengthFields(form));
    for (const end of setup.ends) {
      form.rows[end.name] = job[end.name].map((sent, position) => {
        const own = sent.readings ?? [];
        const row = newRow(sent.vessel, { all: Boolean(sent.all), new: sent.new ?? null, at: sent.at, product: sent.product, declared: sent.declared ?? {} });
        const fits = (way) => own.some((reading) => reading.quantity === setup.fields[setup.ways[way].fields[0]]?.quantity) && [setup.ways[way].whole, undefined].includes(sent.whole);
        row.way = sent.empty ? "empty" : own.length ? end.ways.find(fits) : sent.declared ? "papers" : "";
        if (oneWay(end) && !position && row.way) form.way = row.way;
        const names = row.way === undefined || row.way !== wayOf(form, end, row) ? [] : fieldsOf(form, end, row);
        const withShared = (list) => (shared || !list.length ? list : [...list, ...job.readings.filter((one) => !list.some((other) => other.quantity === one.quantity))]);
        const taken = [false, true].every((before) =>
          take(form, fixed, row.values, withShared(before ? sent.before ?? [] : own), names.filter((name) => name.startsWith(BEFORE) === before)));
        if (!taken || (own.length && sent.declared)) {
          Object.assign(row, { way: "", values: {}, kept: { ...sent, readings: withShared(own), before: withShared(sent.before ?? []) } });
        }
        return row;
      });
    }
    const listed = setup.kind.goods === "makes" ? [] : form.goods;
    const same = (goods, sent) => Object.entries(goods.stated).every(([name, value]) => String(value) === String(sent[name] ?? ""));
    const own = job.cases.map(({ cases = 0, loose = "", ...sent }) => {
      const found = listed.find((goods) => same(goods, sent));
      const label = [sent.product, sent.lot, sent.pack ?? `${sent.bottles} × ${sent.size} L`].filter(Boolean).join(" · ");
      return Object.assign(found ?? { label, stated: { pack: "", ...sent } }, { cases: String(cases), loose: String(loose) });
    });
    if (own.length) form.goods = [...new Set([...own, ...listed])];
    return form;
  }

  return { BEFORE, bare, filled, idOf, oneWay, wayOf, methodOf, strengthFields, fieldsOf, tellsAll, newRow, wallClock, blank, bodyOf, formOf };
};
