const TIMEOUT_MS = 30000;

/** The server answered, and the message is its reason. */
export class Refusal extends Error {}

/** Reads from /api/v1 with the session's cookie. */
export async function get(path, parameters = {}) {
  const url = `/api/v1${path}?${new URLSearchParams(parameters)}`;
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.detail);
  return answer;
}
