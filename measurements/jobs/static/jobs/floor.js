// A job's page: picking vessels, keeping a draft, showing the server's figures while it is typed, and saving.
document.addEventListener("alpine:init", () => Alpine.data("jobPage", () => {
  const setup = JSON.parse(document.getElementById("setup").textContent);
  const page = document.getElementById("job");
  const words = { ...page.dataset };
  const request = jobRequest(setup);
  const { store } = jobQueue;
  const query = new URLSearchParams(location.search);
  const mending = jobQueue.own().find((job) => job.body.reference === query.get("mend") && job.refusal);
  const draftOf = (job) => ["alcoserver.draft", jobQueue.user, setup.site, setup.kind.code, job ?? ""].join(".");
  let DRAFT = draftOf(setup.corrects?.id ?? mending?.body.reference);
  const HABITS = ["alcoserver.habits", jobQueue.user, setup.site].join(".");
  const NO_FIGURES = { total: "", difference: "", water: "", lines: {}, flags: [] };
  const MOST_OFFERED = 100, AN_HOUR = 3_600_000;
  // Frozen, so that Alpine does not watch each of them.
  const vesselFrom = (row) => Object.freeze(Object.fromEntries(setup.columns.map((name, position) => [name, row[position]])));
  let timer, trying, lastBody, untouched;

  function fresh() {
    const form = request.blank();
    if (setup.corrects) return request.formOf(structuredClone(setup.corrects), form);
    const habits = store.get(HABITS) ?? {};
    for (const [name, field] of Object.entries(setup.fields)) {
      if (["", ...field.instruments].includes(habits.instruments?.[name])) form.instruments[name] = habits.instruments[name];
      if (habits.units?.[name] in field.units) form.units[name] = habits.units[name];
    }
    if (setup.methods.some((method) => method.name === habits.method)) form.method = habits.method;
    if (form.way && habits.way) form.way = habits.way;
    // Casks that wait in the queue are not on the server yet, and their numbers are taken.
    const waiting = new Set(jobQueue.own().flatMap((job) => job.body.into ?? []).map((row) => row.vessel));
    while (waiting.has(form.newCasks.first)) form.newCasks.first = picking.numberedOn(form.newCasks.first, 2)[1];
    return form;
  }

  return {
    setup, words,
    form: fresh(),
    vessels: Object.freeze(setup.vessels.map(vesselFrom)),
    search: Object.fromEntries(setup.ends.map((end) => [end.name, ""])),
    figures: NO_FIGURES, warnings: [], confirmed: [], errors: {}, problems: [],
    hint: "", notice: "", stale: false, saving: false, restored: false, moreOpen: false, goodsOpen: false,
    canScan: Boolean(window.camera),
    field: { "x-bind:aria-invalid"() { return Boolean(this.errors[this.name]); } },

    init() {
      untouched = JSON.stringify(this.form);
      const draft = store.get(DRAFT);
      if (draft || mending) this.resume(draft?.form ?? mending.form, draft?.edited);
      this.restored = Boolean(draft);
      for (const end of setup.ends) for (const code of query.getAll(end.name)) if (this.vesselOf({ vessel: code }) || (code && jobQueue.isKept)) this.add(end, code);
      if (!draft && !mending) untouched = JSON.stringify(this.form);
      this.goodsOpen = setup.kind.goods === "counts" || setup.kind.code === "dispatch" || this.form.goods.some((goods) => goods.cases);
      this.$watch("form", () => this.changed());
      scanning.listen((code) => Boolean(this.vesselOf({ vessel: code })), (label) => this.scanned(label));
      page.addEventListener("focusin", ({ target }) => target.matches("input[inputmode], input[id^=job-], textarea") && target.scrollIntoView({ block: "nearest" }));
      // A phone's keyboard covers the foot of the page without making it shorter.
      const lift = () => page.style.setProperty("--a-covered", `${Math.max(0, innerHeight - visualViewport.height - visualViewport.offsetTop)}px`);
      for (const change of ["resize", "scroll"]) window.visualViewport?.addEventListener(change, lift);
      addEventListener("online", () => this.tryIt());
      addEventListener("jobsaved", () => { if ([words.queued, words.queuedForLogin].includes(this.notice)) this.notice = ""; });
      jobQueue.ask().then(() => this.changed({ keep: false }));
    },

    resume(form, edited) {
      const counted = form.goods.filter((goods) => request.filled(goods.cases) || request.filled(goods.loose));
      const others = this.form.goods.filter((goods) => !counted.some((each) => each.label === goods.label && each.about === goods.about));
      this.form = { ...form, goods: [...counted, ...others], fields: { ...this.form.fields, ...form.fields } };
      // Work that was left lying took place when it was typed. The time is put in view, so that it can be changed.
      if (edited && jobQueue.now() - edited > AN_HOUR && !form.fields.at) this.fixTime(edited, { show: true });
    },

    fixTime(time, { show }) {
      if (show) this.form.fields.at = request.wallClock(time).slice(0, 16);
      this.form.exact = { shown: this.form.fields.at, time: new Date(time).toISOString() };
    },

    startAgain() {
      store.remove(DRAFT);
      Object.assign(this, { form: fresh(), restored: false, errors: {}, problems: [] });
      untouched = JSON.stringify(this.form);
    },

    // What the templates ask.
    idOf: request.idOf,
    oneWay: request.oneWay,
    rowsOf(end) { return this.form.rows[end.name]; },
    wayOf(end, row) { return request.wayOf(this.form, end, row); },
    fieldsOf(end, row) { return request.fieldsOf(this.form, end, row); },
    strengthFields() { return request.strengthFields(this.form); },
    method() { return request.methodOf(this.form); },
    fieldOf: (name) => setup.fields[request.bare(name)],
    vesselOf({ vessel }) { return this.vessels.find((each) => each.code === vessel); },
    lineOf(row) { return this.figures.lines[row.vessel] ?? {}; },
    isPicked(end, code) { return this.rowsOf(end).some((row) => row.vessel === code); },
    wayLabel: (way) => (!way && setup.kind.sights ? words.seen : setup.ways[way].label),
    goesWhole(end, row) { return setup.kind.code === "dispatch" && this.vesselOf(row)?.cask && !row.way; },
    // Where each vessel has readings, the next is picked below the last. Elsewhere the list must not move under the finger.
    picksBelow: (end) => end.many && end.gauged !== "never" && end.ways[0] !== "" && !request.oneWay(end),
    listsAtFirst(end) { return !request.oneWay(end) && !(this.picksBelow(end) && this.rowsOf(end).length); },
    places() { return [...new Set(this.vessels.map((vessel) => vessel.location).filter(Boolean))].sort().slice(0, 200); },
    instrumentsFor(name) { return [...new Set([...this.fieldOf(name).instruments, this.form.instruments[name]])].filter(Boolean); },
    instrumentsInUse() { return [...new Set(this.inUse().map((name) => this.form.instruments[name]))].filter(Boolean).join(", "); },
    mayGaugeBefore() { return setup.ends.some((end) => this.rowsOf(end).some((row) => request.tellsAll(this.wayOf(end, row)))); },

    about(vessel) {
      if (!vessel) return "";
      const contents = vessel.holds ? [vessel.product, vessel.holds, vessel.strength && `${vessel.strength} %`, vessel.owner] : [words.empty];
      return [...contents, vessel.location].filter(Boolean).join(" · ");
    },

    labelOf(name) {
      const field = this.fieldOf(name), repeat = Number(name.split("#")[1] ?? 0);
      const label = `${field.label}${repeat ? ` ${repeat + 1}` : ""} (${field.units[this.form.units[request.bare(name)]]})`;
      return name.startsWith(request.BEFORE) ? `${words.before}: ${label}` : label;
    },

    // What the server carries over if the field is left empty. It is never put in the field, as if it had been read.
    known(owner, name) {
      if (name === "tare_weight") return this.vesselOf(owner)?.tare ?? "";
      const from = owner.vessel && !setup.kind.readsOnce ? owner : this.form.rows.from?.[0];
      const strength = setup.kind.carries && name === this.strengthFields()[0] && from && this.vesselOf(from)?.strength;
      return strength ? `${words.last} ${strength} %` : "";
    },

    inUse() {
      const own = setup.ends.flatMap((end) => this.rowsOf(end).flatMap((row) => this.fieldsOf(end, row)));
      return [...new Set([...(setup.kind.readsOnce ? this.strengthFields() : []), ...own].map(request.bare))];
    },

    waysOf(end, row) {
      const level = this.vesselOf(row)?.level;
      return row.kept ? [] : end.ways.filter((way) => way === row.way || !["dip", "ullage"].includes(way) || way === level);
    },

    likelyWay(end, vessel, isNew) {
      if (!end.ways.length || (end.ways[0] === "" && (vessel?.cask || !setup.kind.counts))) return "";
      const likely = [isNew && "papers", vessel?.level, vessel?.tare && "gross", "sample", "volume", "contents"];
      return likely.find((way) => end.ways.includes(way) && way) ?? end.ways[0];
    },

    // Picking vessels.
    // What was scanned or typed leaves the list, so that it shows what is still to do. What was ticked there stays in place.
    suitable(end) {
      const gives = end.name === "from" || (end.name === "vessels" && !["move", "sight"].includes(setup.kind.code));
      const taken = new Set(setup.ends.flatMap((each) => this.rowsOf(each).filter((row) => each.name !== end.name || !row.ticked)).map((row) => row.vessel));
      const rank = (vessel) => 2 * (Boolean(vessel.cask) !== end.of_casks) + (end.name === "into" && end.of_casks && Boolean(vessel.holds));
      return this.vessels
        .filter((vessel) => !taken.has(vessel.code) && (vessel.holds || !gives || (setup.kind.counts && !vessel.cask)))
        .sort((a, b) => rank(a) - rank(b));
    },

    meant(end) { return picking.meant(this.search[end.name], this.suitable(end)); },

    offered(end) {
      const text = this.search[end.name].trim(), all = this.suitable(end);
      if (text) return [...new Set([...picking.meant(text, all), ...picking.like(text, all)])].slice(0, MOST_OFFERED);
      const usual = all.filter((vessel) => (end.many ? !request.oneWay(end) || (vessel.cask && !vessel.holds) : !vessel.cask));
      return (usual.length || end.many ? usual : all).slice(0, MOST_OFFERED);
    },

    // False if a site has more vessels than came with the page, and the server could not be asked.
    async lookUp(text) {
      if (setup.complete || !text.trim() || !jobQueue.hasSignal()) return setup.complete;
      try {
        for (const part of text.split(/[,;]/).map((each) => each.trim()).filter(Boolean)) {
          const codes = picking.ranges(part).at(-1)?.sort() ?? [""];
          const asked = new URLSearchParams({ site: setup.site, text: part, first: codes[0], last: codes.at(-1) });
          const found = (await (await fetch(`${setup.lookUp}?${asked}`, { signal: AbortSignal.timeout(10_000) })).json()).vessels;
          this.vessels = Object.freeze([...new Map([...this.vessels, ...found.map(vesselFrom)].map((vessel) => [vessel.code, vessel])).values()]);
        }
        return true;
      } catch {
        return false;
      }
    },

    async pickTyped(end) {
      const text = this.search[end.name].trim();
      if (!text) return;
      this.search[end.name] = "";
      const sure = (await this.lookUp(text)) && jobQueue.hasSignal() && !jobQueue.isKept;
      const suitable = picking.meant(text, this.suitable(end));
      let codes = (suitable.length ? suitable : picking.meant(text, this.vessels)).map((vessel) => vessel.code);
      // With no signal the list may be short or old, so the server has the last word.
      if (!codes.length && !sure) codes = text.split(/[,;]/).flatMap((part) => picking.ranges(part.trim()).at(-1) ?? [part.trim()]).filter(Boolean);
      this.errors[end.name] = codes.length ? "" : words.unknown;
      if (!codes.length || (codes.length > 1 && !end.many)) this.search[end.name] = text;
      else for (const code of codes) this.add(end, code);
      if (codes.length === 1) this.goTo(end, codes[0]);
    },

    async scanned({ code, site }, into) {
      if (site && site !== setup.site) return (this.hint = words.otherSite);
      if (!this.vesselOf({ vessel: code })) await this.lookUp(code);
      const cask = Boolean(this.vesselOf({ vessel: code })?.cask ?? true);
      const end = into ?? setup.ends.find((each) => this.isPicked(each, code))
        ?? setup.ends.find((each) => each.of_casks === cask && (each.many || !this.rowsOf(each).length)) ?? setup.ends.at(-1);
      this.add(end, code);
      this.goTo(end, code);
      return "";
    },

    async scan(end) {
      const goesOn = end.many && (!end.ways.length || end.ways[0] === "");
      try {
        await camera.open((text) => this.scanned(scanning.labelled(text), end), { goesOn });
      } catch {
        this.errors[end.name] = words.noCamera;
      }
    },

    async goTo(end, code) {
      await this.$nextTick();
      const row = document.getElementById(request.idOf(this.rowsOf(end).find((each) => each.vessel === code), "row"));
      const field = document.getElementById("job-target") ?? row?.querySelector("input[inputmode]");
      // With nothing to type, the next scan must not run into the reading that had the cursor.
      if (field) field.focus();
      else if (document.activeElement.inputMode) document.activeElement.blur();
    },

    add(end, code, { ticked = false } = {}) {
      if (this.isPicked(end, code)) return;
      const vessel = this.vesselOf({ vessel: code });
      const row = request.newRow(code, { ticked, way: this.likelyWay(end, vessel), at: new Date(jobQueue.now()).toISOString() });
      // In a correction, a vessel that was forgotten was reached when the others were.
      if (this.form.exact) row.at = null;
      this.form.rows[end.name] = [...(end.many ? this.rowsOf(end) : []), row];
      this.errors[end.name] = "";
      const pack = setup.kind.code === "bottle" && setup.packs.find((each) => each.product === vessel?.product);
      if (pack && !this.form.goods[0].cases) this.form.goods[0].stated.pack = pack.code;
      if (!this.form.productChosen && end.name === "into" && setup.ends.length === 1) this.form.fields.product = vessel?.product || this.form.fields.product;
    },

    remove(end, row) {
      this.form.rows[end.name] = this.rowsOf(end).filter((each) => each.key !== row.key);
      if (row.numbered) this.form.newCasks.count = String(this.rowsOf(end).filter((each) => each.numbered).length);
      if (row.numbered) this.numberOn(end);
    },

    toggle(end, code) {
      const row = this.rowsOf(end).find((each) => each.vessel === code);
      if (row) this.remove(end, row);
      else this.add(end, code, { ticked: true });
      if (!end.many) this.search[end.name] = "";
    },

    // While the number is retyped it passes through smaller ones, so a cask that has readings is never dropped.
    numberOn(end) {
      const { count, first, type, capacity } = this.form.newCasks;
      const numbered = this.rowsOf(end).filter((row) => row.numbered);
      const typedInto = numbered.findLastIndex((row) => [...Object.values(row.values), ...Object.values(row.declared)].some(request.filled)) + 1;
      const rows = picking.numberedOn(first.trim(), Math.max(parseInt(count) || 0, typedInto)).map((code, position) =>
        Object.assign(numbered[position] ?? request.newRow(code, { numbered: true, way: this.likelyWay(end, null, true) }), { vessel: code, new: { cask_type: type, capacity } }));
      this.form.rows[end.name] = [...this.rowsOf(end).filter((row) => !row.numbered), ...rows];
    },

    oneMore(end) {
      this.form.newCasks.count = String(this.rowsOf(end).filter((row) => row.numbered).length + 1);
      this.numberOn(end);
      this.goTo(end, this.rowsOf(end).at(-1).vessel);
    },

    capacityOfType() { this.form.newCasks.capacity = setup.newCasks.types[this.form.newCasks.type] ?? this.form.newCasks.capacity; },

    // Typing.
    keptOf: (row) => row.kept?.readings.map(({ quantity, value, unit }) => [setup.fields[quantity]?.label ?? quantity, value, unit].join(" ").trim()).join(", "),
    retype(end, row) { Object.assign(row, { kept: null, way: this.likelyWay(end, this.vesselOf(row)) }); },
    // The next vessel's label, scanned while the cursor is still in this one's field, is no reading of it.
    reached(row, { isTrusted, target }) {
      if (row.at && !this.form.exact && isTrusted && !/\p{L}/u.test(target.value)) row.at = new Date(jobQueue.now()).toISOString();
    },

    negate(owner, name) {
      const value = owner.values[name] ?? "";
      owner.values[name] = value.startsWith("-") ? value.slice(1) : `-${value}`;
      document.getElementById(request.idOf(owner, name)).focus();
    },

    // Enter goes on to the next field. Only the button saves.
    onward(event) {
      if (!event.target.matches("input")) return;
      event.preventDefault();
      if (event.target.type === "search") return;
      const fields = [...page.querySelectorAll("input:not([type=checkbox], [type=radio], [type=hidden], [type=search]), [type=submit]")].filter((each) => each.checkVisibility?.() ?? each.offsetParent);
      fields[fields.indexOf(event.target) + 1]?.focus();
    },

    changed({ keep = true } = {}) {
      if (this.saving) return;
      if (keep && JSON.stringify(this.form) === untouched) store.remove(DRAFT);
      else if (keep && !store.set(DRAFT, { form: this.form, edited: jobQueue.now() })) this.notice = words.noStorage;
      const { reason, note, ...told } = request.bodyOf(this.form).body;
      if (JSON.stringify(told) === lastBody) return;
      lastBody = JSON.stringify(told);
      // A tick confirms the figures that were shown, and no others.
      Object.assign(this, { confirmed: [], stale: true });
      trying?.abort();
      clearTimeout(timer);
      timer = setTimeout(() => this.tryIt(), 350);
    },

    async tryIt() {
      const { body } = request.bodyOf(this.form, { trial: true });
      const hasAnEnd = setup.ends.every((end) => body[end.name].length) || (body.cases.length && setup.kind.code !== "bottle");
      if (!hasAnEnd || !(setup.kind.counts || setup.kind.moves) || (setup.kind.code === "bottle" && !body.cases.length)) {
        return Object.assign(this, { figures: NO_FIGURES, warnings: [], hint: "", stale: false });
      }
      // The figures do not wait for what only the saving needs.
      const trial = { dispatched_to: setup.kind.needs.includes("dispatched_to") ? "exported" : undefined, ...body, dry_run: true };
      const { signal } = (trying = new AbortController());
      const answer = await jobQueue.ask(trial, { signal });
      if (signal.aborted) return undefined;
      const fault = answer.faults?.[0];
      const hint = answer.outcome === "no_signal" ? words.follow : fault && !setup.kind.needs.includes(fault.field) ? fault.message : "";
      if (answer.outcome === "tried") Object.assign(this, { errors: {}, problems: [] });
      return Object.assign(this, { figures: answer.figures ?? { ...NO_FIGURES, water: this.figures.water && !fault?.field.startsWith("target") ? this.figures.water : "" }, warnings: answer.warnings ?? [], hint, stale: false });
    },

    // Saving.
    async save() {
      const { unfinished } = request.bodyOf(this.form);
      if (unfinished.length) return this.refuse(unfinished.map((id) => [id, words.incomplete]));
      const missing = [
        ...setup.ends.filter((end) => !this.rowsOf(end).length && !request.bodyOf(this.form).body.cases.length).map((end) => [end.name, words.choose]),
        ...setup.kind.needs.filter((name) => name in this.form.fields && !request.filled(this.form.fields[name])).map((name) => [name, words.needed]),
      ];
      if (missing.length) return this.refuse(missing);
      trying?.abort();
      clearTimeout(timer);
      this.saving = true;
      // From here on a retry is the same request, in case this one is recorded and only its answer is lost.
      const timed = Boolean(this.form.fields.at || this.form.exact?.shown === "");
      if (!timed) this.fixTime(jobQueue.now(), { show: false });
      store.set(DRAFT, { form: this.form, edited: jobQueue.now() });
      const { body, places } = request.bodyOf(this.form);
      body.confirmed = [...this.confirmed];
      const mayWait = setup.kind.offline && !setup.corrects;
      // Jobs go in the order in which they were done, and nobody waits for a signal that was not there a moment ago.
      if (!mayWait || jobQueue.hasSignal()) await jobQueue.flush();
      const answer = mayWait && !jobQueue.hasSignal() ? { outcome: "no_signal" } : await jobQueue.ask(body);
      const queues = mayWait && ["no_signal", "logged_out"].includes(answer.outcome);
      if (answer.outcome === "saved" || (queues && this.enqueue(body))) return this.done(answer);
      if (!timed && (answer.faults || answer.warnings)) this.form.exact = null;
      await this.$nextTick();
      lastBody = JSON.stringify((({ reason, note, ...told }) => told)(request.bodyOf(this.form).body));
      Object.assign(this, { saving: false, stale: false });
      if (answer.warnings) {
        Object.assign(this, { warnings: answer.warnings, hint: words.confirmFirst });
        await this.$nextTick();
        return page.querySelector(".a-warning input:not(:checked)")?.focus();
      }
      const trouble = { no_signal: words.noSignal, logged_out: words.loggedOut }[answer.outcome] ?? words.failed;
      return this.refuse((answer.faults ?? [{ field: "", message: trouble }]).map(({ field, message }) => [placeOf(field, places), message]));
    },

    enqueue(body) {
      const codes = setup.ends.at(-1) && body[setup.ends.at(-1).name].map((row) => row.vessel);
      const title = `${setup.kind.label}: ${codes.length > 3 ? `${codes[0]} … ${codes.at(-1)} (${codes.length})` : codes.join(", ")}`;
      return jobQueue.add({ title, body, form: this.form });
    },

    done(answer) {
      const { instruments, units, method, way } = this.form;
      if (!setup.corrects) store.set(HABITS, { instruments, units, method, way: way || store.get(HABITS)?.way });
      store.remove(DRAFT);
      if (answer.url) {
        jobQueue.remove(this.form.reference);
        return location.assign(answer.url);
      }
      // The page is made ready for the next job where it stands: with no signal it might not load again.
      const notice = answer.outcome === "logged_out" ? words.queuedForLogin : words.queued;
      this.startAgain();
      history.replaceState(null, "", `?${new URLSearchParams({ kind: setup.kind.code, site: setup.site })}`);
      DRAFT = draftOf();
      if (mending && store.get(DRAFT)) this.resume(store.get(DRAFT).form, store.get(DRAFT).edited);
      Object.assign(this, { saving: false, notice, figures: NO_FIGURES, warnings: [], hint: "" });
      jobQueue.flush();
      return document.getElementById("queue").scrollIntoView({ block: "center" });
    },

    async refuse(faults) {
      const shown = (place) => place in this.form.fields || place in this.search || /^(goods|shared|r[0-9A-F]+-)/.test(place);
      this.errors = {};
      for (const [place, message] of faults.filter(([place]) => shown(place))) this.errors[place] = `${this.errors[place] ?? ""} ${message}`.trim();
      this.problems = faults.filter(([place]) => !shown(place)).map(([, message]) => message);
      this.hint = faults[0][1];
      await this.$nextTick();
      const first = [...page.querySelectorAll(".errorlist")].find((each) => each.textContent);
      first?.closest("details")?.setAttribute("open", "");
      (first ?? document.getElementById("problems")).scrollIntoView({ block: "center" });
      (first?.parentElement.querySelector("input[inputmode], input:not([type]), textarea") ?? document.getElementById("problems")).focus({ preventScroll: true });
    },
  };

  // The longest start of a fault's path that stands for something on the page.
  function placeOf(field, places) {
    const known = Object.keys(places).filter((path) => field.startsWith(path));
    return places[known.sort((a, b) => b.length - a.length)[0]] ?? field;
  }
}));
