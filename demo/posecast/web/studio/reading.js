// One window of one source: the people read in it so far, its film, and whom to forecast from when.
import { Film } from "../viewer/film.js";
import { ask, work } from "./server.js";

const MOST_PEOPLE = 8;
const FIRST_FRAME = 1; // seconds after now: where the viewer opens

export class Reading {
  person = 0;
  everyone = false;
  now = null;
  pastActions = null;
  film = null;
  #subjects = new Map();
  #leaving = new AbortController();
  #filmed = null;

  constructor(source, start = 0) {
    Object.assign(this, { source, start });
  }

  get signal() {
    return this.#leaving.signal;
  }

  get subject() {
    return this.#subjects.get(this.person);
  }

  /** The chosen person first. */
  get subjects() {
    const others = this.everyone ? [...this.#subjects.values()].filter((other) => other !== this.subject) : [];
    return [this.subject, ...others];
  }

  get who() {
    return { start: this.start, person: this.person };
  }

  question(settings) {
    const others = this.subjects.slice(1).map(({ person }) => person);
    return { ...settings, ...this.who, others, now: this.now, pastActions: this.pastActions };
  }

  async #read(person, task) {
    if (!this.#subjects.has(person)) this.#subjects.set(person, await work(this.source, "read", { start: this.start, person }, task));
    return this.#subjects.get(person);
  }

  /** Now stays where it is if the person is there then. */
  async choose(person, task) {
    const { start, end, defaultNow } = await this.#read(person, task);
    const stays = this.now !== null && this.now > start && this.now <= end;
    Object.assign(this, { person, pastActions: null, now: stays ? this.now : defaultNow });
  }

  /** Resolves to a sentence for each person who could not be followed. */
  async readEveryone(task) {
    const [count, failures] = [Math.min(this.subject.people.length, MOST_PEOPLE), []];
    for (let person = 0; person < count; person++) {
      const onEvent = ({ progress }) => task.onEvent({ progress: (person + progress) / count, words: `Person ${person + 1} of ${count}` });
      await this.#read(person, { ...task, onEvent }).catch((error) => failures.push(`Person ${person + 1} is left out. ${error.message}`));
      task.signal.throwIfAborted();
    }
    this.everyone = true;
    return failures;
  }

  /** For a live camera, whose frames bring their subject with them. */
  replaceSubject(subject) {
    this.#subjects.set(this.person, subject);
  }

  /** Starts the pictures coming, for as long as the chosen person is seen, unless they have come already. */
  async fetchFilm() {
    const { start, end } = this.subject ?? { start: 0, end: 0 };
    if (this.source.kind === "mocap" || (this.#filmed?.start <= start && this.#filmed?.end >= end)) return;
    this.#filmed = { start, end };
    this.film ??= new Film();
    const first = end > start ? Math.min(this.now + FIRST_FRAME, end) : null;
    await work(this.source, "film", { start, end, first }, { signal: this.signal, onEvent: ({ frame }) => this.film.add(frame) });
  }

  async fetchStatue() {
    const { start, end } = this.subject;
    return end > start ? (await ask(this.source, "statue", this.who, this.signal)).statue : null;
  }

  leave() {
    this.#leaving.abort();
  }
}
