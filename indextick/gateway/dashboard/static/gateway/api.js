// The gateway's REST routes, and the token that goes with each request.

export const ROOT = new URL("api/v1/", document.baseURI);

const TOKEN_KEY = "indextick.token";
const TIMEOUT_MS = 15_000;
const MOST_PAGES = 20;

export const token = () => sessionStorage.getItem(TOKEN_KEY);

export function setToken(text) {
  if (text) sessionStorage.setItem(TOKEN_KEY, text);
  else sessionStorage.removeItem(TOKEN_KEY);
}

/** `status` is the HTTP status, or 0 where the gateway gave no answer. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

async function request(
  url,
  { bearer = token(), headers = {}, read = (response) => response.json(), ...options } = {},
) {
  if (bearer) headers.Authorization = `Bearer ${bearer}`;
  let response;
  try {
    response = await fetch(url, {
      ...options,
      headers,
      cache: "no-store",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    if (response.ok) return await read(response);
  } catch {
    throw new ApiError(0, "The gateway did not answer.");
  }
  const problem = await response.json().catch(() => ({}));
  const message = problem.message ?? `The gateway answered with status ${response.status}.`;
  throw new ApiError(response.status, message);
}

function address(path, query = {}) {
  const url = new URL(path, ROOT);
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  return url;
}

// Only the query is taken: behind a proxy, the gateway does not know the address that the browser uses.
const queryOf = (next) => Object.fromEntries(new URL(next, ROOT).searchParams);

export const pathOf = (index, part) => `series/${encodeURIComponent(index)}${part ? `/${part}` : ""}`;
export const get = (path, query) => request(address(path, query));
export const statusFor = (bearer) => request(address("status"), { bearer });

/** Null where the gateway has no such thing, as with the ticks of a series that only closes. */
export async function find(path, query) {
  try {
    return await get(path, query);
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

/** The items of a list, over its pages. */
export async function list(path, query = {}) {
  let page = await get(path, { limit: 10_000, ...query });
  let items = page.items;
  for (let count = 1; page.next && count < MOST_PAGES; count++) {
    page = await get(path, queryOf(page.next));
    items = items.concat(page.items);
  }
  return items;
}

export const file = (path, query) => request(address(path, query), { read: (response) => response.blob() });

/** A whole list as parts of one CSV text, however many pages it has. */
export async function csv(path, query = {}) {
  const read = async (response) => [await response.text(), /<(.*)>/.exec(response.headers.get("Link"))?.[1]];
  const parts = [];
  for (let wanted = { ...query, format: "csv" }; wanted;) {
    const [text, next] = await request(address(path, wanted), { read });
    parts.push(parts.length ? text.slice(text.indexOf("\n") + 1) : text);
    wanted = next && queryOf(next);
  }
  return parts;
}

export function sendCommand(command, index, reason) {
  const body = JSON.stringify({ command, index, reason });
  return request(address("commands"), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body,
  });
}
