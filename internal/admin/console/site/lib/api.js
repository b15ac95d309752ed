// Calls the API. Paths are below /api/v1; write them as path`/polls/${name}` to escape their parts.

// A Failure has the status of the response, or 0 if the gateway did not answer.
export class Failure extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// events has "unauthorized", whenever a request gets 401.
export const events = new EventTarget();

const patience = 20_000;

export const path = (texts, ...parts) => String.raw({raw: texts}, ...parts.map(encodeURIComponent));

// withQuery leaves out the values that are empty.
export function withQuery(base, query = {}) {
  const text = new URLSearchParams(Object.entries(query).filter(([, value]) => (value ?? "") !== "")).toString();
  return text ? `${base}?${text}` : base;
}

// url is for a link, a download or an audio element.
export const url = (path, query) => withQuery("/api/v1" + path, query);

export const get = (path, query) => request("GET", path, undefined, query);
export const post = (path, body, query) => request("POST", path, body, query);
export const put = (path, body, query) => request("PUT", path, body, query);
export const del = (path, query) => request("DELETE", path, undefined, query);

// request sends a File or a Blob as it is, and any other body as JSON.
export async function request(method, path, body, query, headers = {}) {
  const options = body instanceof Blob ? {body, headers} : {
    body: JSON.stringify(body), signal: AbortSignal.timeout(patience),
    headers: body === undefined ? headers : {"Content-Type": "application/json", ...headers},
  };
  let response, text;
  try {
    response = await fetch(url(path, query), {method, ...options});
    text = await response.text();
  } catch {
    throw new Failure(0, "The gateway does not answer.");
  }
  const answer = text && response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  if (response.ok) return answer;
  if (response.status === 401) events.dispatchEvent(new Event("unauthorized"));
  throw new Failure(response.status, reasonOf(answer) || `The gateway answered ${response.status}.`);
}

function reasonOf(problem) {
  const details = problem?.errors?.map(e => [e.location?.replace(/^\w+\./, ""), e.message].filter(Boolean).join(": "));
  return details?.join("; ") || problem?.detail;
}
