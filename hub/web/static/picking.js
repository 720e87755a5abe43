// Pointer and keys on the records. `changed` is called after each edit of the picks.
export class Picking {
  #undo = [];
  #drag = null;

  constructor(view, mayEdit, changed) {
    Object.assign(this, { view, mayEdit, changed });
    const { overlay } = view;
    overlay.onpointerdown = (event) => this.#down(event);
    overlay.onpointermove = (event) => this.#move(event);
    overlay.onpointerup = overlay.onpointercancel = () => {
      if (this.#drag?.moved && this.#drag.pick) changed();
      this.#drag = null;
    };
    overlay.onwheel = (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      view.zoom(event.deltaY < 0 ? 1.25 : 0.8);
    };
  }

  get edited() { return this.#undo.length > 0; }

  forget() { this.#undo = []; }

  #remember() { this.#undo.push(structuredClone(this.view.picks)); }

  #point({ offsetX, offsetY, pointerType }) {
    const { view } = this, index = view.rowAt(offsetY), row = view.rows[index];
    const away = (pick) => Math.abs(view.xOf(pick.time, row) - offsetX);
    const near = view.picks.filter((pick) => pick.station === row.station && away(pick) < (pointerType === "touch" ? 22 : 8));
    view.cursor = { row: index, time: view.timeAt(offsetX, row) };
    return near.sort((a, b) => away(a) - away(b))[0];
  }

  #down(event) {
    const { view } = this;
    document.activeElement.blur();
    view.chosen = this.#point(event) ?? null;
    view.overlay.setPointerCapture(event.pointerId);
    this.#drag = { pick: this.mayEdit && view.chosen, x: event.offsetX, moved: false };
    view.drawMarks();
  }

  #move(event) {
    const { view } = this, drag = this.#drag;
    if (!drag) {
      const near = this.#point(event);
      view.overlay.style.cursor = near && this.mayEdit ? "ew-resize" : "";
      if (near || view.chosen?.station !== view.rows[view.cursor.row].station) view.chosen = near ?? null;
      return view.drawMarks();
    }
    if (!drag.moved && Math.abs(event.offsetX - drag.x) < 3) return;
    if (drag.pick) {
      if (!drag.moved) this.#remember();
      view.cursor.time = view.timeAt(event.offsetX, view.rows[view.cursor.row]);
      Object.assign(drag.pick, { time: view.cursor.time, use: true, used: undefined });
      view.drawMarks();
    } else {
      view.pan(event.offsetX - drag.x);
    }
    Object.assign(drag, { moved: true, x: event.offsetX });
  }

  // Says whether the key is one of its own.
  key(key, shift) {
    const { view } = this;
    const looks = {
      "+": () => view.zoom(1.6), "=": () => view.zoom(1.6), "-": () => view.zoom(1 / 1.6), 0: () => view.fit(),
      a: () => { view.aligned = !view.aligned; view.fit(); },
      g: () => view.amplify(),
      ArrowUp: () => this.#step(-1), ArrowDown: () => this.#step(1),
    };
    const edits = {
      p: () => this.#place("P"), s: () => this.#place("S"), z: () => this.#restore(),
      u: () => this.#edit((pick) => Object.assign(pick, { use: !pick.use, used: undefined })),
      Delete: () => this.#remove(), Backspace: () => this.#remove(),
      ArrowLeft: () => this.#nudge(shift ? -10 : -1), ArrowRight: () => this.#nudge(shift ? 10 : 1),
    };
    const action = looks[key] ?? (this.mayEdit && edits[key]);
    if (!action || !view.rows.length) return false;
    action();
    view.drawMarks();
    return true;
  }

  #step(rows) {
    const { view } = this, index = Math.max(0, Math.min(view.rows.length - 1, view.cursor ? view.cursor.row + rows : 0));
    const { station, p } = view.rows[index], own = view.picks.filter((pick) => pick.station === station);
    view.chosen = own.find((pick) => pick.phase === "P") ?? own[0] ?? null;
    view.cursor = { row: index, time: view.chosen?.time ?? p };
    const { scroller, height } = view;
    scroller.scrollTop = Math.min(index * height, Math.max(scroller.scrollTop, (index + 1) * height - scroller.clientHeight));
  }

  #edit(change) {
    if (!this.view.chosen) return;
    this.#remember();
    change(this.view.chosen);
    this.changed();
  }

  #place(phase) {
    const { view } = this;
    if (!view.cursor) return;
    const { station } = view.rows[view.cursor.row];
    this.#remember();
    view.chosen = { station, phase, time: view.cursor.time, use: true };
    view.picks = [...view.picks.filter((pick) => pick.station !== station || pick.phase !== phase), view.chosen];
    this.changed();
  }

  #remove() {
    const { view } = this;
    this.#edit((gone) => { view.picks = view.picks.filter((pick) => pick !== gone); });
    view.chosen = null;
  }

  // With no pick chosen, the cursor moves alone.
  #nudge(samples) {
    const { cursor, rows, chosen } = this.view;
    if (!cursor) return;
    cursor.time = (chosen ?? cursor).time + samples * (rows[cursor.row].traces[0]?.step_s ?? 0.001);
    this.#edit((pick) => Object.assign(pick, { time: cursor.time, use: true, used: undefined }));
  }

  #restore() {
    if (!this.edited) return;
    Object.assign(this.view, { picks: this.#undo.pop(), chosen: null });
    this.changed();
  }
}
