// Keeps one WebSocket open, and reopens it for as long as the page is.

import { ROOT, statusFor, token } from "./api.js";

// The gateway sends a heartbeat each second, so this much silence is a dead connection.
const SILENCE_MS = 6000;
const FIRST_WAIT_MS = 400;
const LONGEST_WAIT_MS = 5000;

export class Stream {
  #socket = null;
  #timer = 0;
  #attempt = 0;
  #waitMs = FIRST_WAIT_MS;

  constructor(store) {
    this.store = store;
  }

  /** Asks for the status first, since a browser does not say why a WebSocket was refused. */
  async connect() {
    const attempt = this.#abandon();
    const answer = await statusFor(token()).catch((error) => error);
    if (attempt !== this.#attempt) return;
    if (answer.status === 401) return this.store.setLink("refused");
    if (answer instanceof Error) return this.#retry("lost");
    this.store.receive([{ ...answer, type: "heartbeat" }]);
    if (answer.feed === "starting") return this.#retry("starting");
    this.#open();
  }

  #open() {
    const url = new URL("stream", ROOT);
    url.protocol = url.protocol.replace("http", "ws");
    const protocols = token() ? ["indextick", `token.${token()}`] : ["indextick"];
    const socket = (this.#socket = new WebSocket(url, protocols));
    socket.onopen = () => {
      this.store.expectSnapshot();
      socket.send(JSON.stringify({ type: "watch", parts: true }));
    };
    socket.onmessage = ({ data }) => {
      this.#expectMessage();
      this.store.receive(JSON.parse(data));
      if (this.store.link === "open") this.#waitMs = FIRST_WAIT_MS;
    };
    socket.onclose = () => this.#retry("lost");
    this.#expectMessage();
  }

  #expectMessage() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#retry("lost"), SILENCE_MS);
  }

  #retry(link) {
    this.#abandon();
    this.store.setLink(link);
    // The random part spreads out the pages that lost the same gateway.
    this.#timer = setTimeout(() => this.connect(), this.#waitMs * (0.5 + Math.random() / 2));
    this.#waitMs = Math.min(this.#waitMs * 2, LONGEST_WAIT_MS);
  }

  #abandon() {
    clearTimeout(this.#timer);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
      this.#socket = null;
    }
    return ++this.#attempt;
  }
}
