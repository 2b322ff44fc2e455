// Live futures. A frame is taken only when the last has been answered, so frames are dropped and never queue.
import { el } from "../viewer/dom.js";
import { put } from "./server.js";

const QUALITY = 0.8;
const SHORTEST_STEP_MS = 40;
const RATE_OVER_MS = 2000;

export class Live {
  #running = null;

  constructor(camera, settings) {
    Object.assign(this, { camera, settings });
    this.words = el("span");
    const stop = el("button", { onclick: () => camera.close() }, "Stop");
    this.element = el(".pc-live.pc-card", { hidden: true }, el("b", {}, "Live"), this.words, stop);
  }

  get running() {
    return this.#running !== null;
  }

  /**
   * Calls `onUpdate(scene, time, bitmap)` for each frame; `scene` is null while nobody is in view. The last call comes
   * after the stop, so that the page is left showing the frame that the server holds.
   */
  async run(source, onUpdate) {
    this.#running = source;
    const began = performance.now();
    let answered = [];
    while (this.#running === source) {
      const pause = new Promise((resolve) => setTimeout(resolve, SHORTEST_STEP_MS));
      const time = Math.round(performance.now() - began) / 1000;
      const { canvas, jpeg } = this.camera.capture(QUALITY);
      const query = new URLSearchParams({ time, question: JSON.stringify(this.settings.values()) });
      const [scene, bitmap] = await Promise.all([put(`sources/${source.key}/frame?${query}`, jpeg), createImageBitmap(canvas)]);
      await pause;
      answered = [...answered.filter((moment) => moment > performance.now() - RATE_OVER_MS), performance.now()];
      this.words.textContent = scene ? `${Math.round((1000 * answered.length) / RATE_OVER_MS)} updates a second` : "Nobody is in view";
      if (scene && this.running) this.element.hidden = false;
      onUpdate(scene, time, bitmap);
    }
  }

  stop() {
    this.#running = null;
    this.element.hidden = true;
  }
}
