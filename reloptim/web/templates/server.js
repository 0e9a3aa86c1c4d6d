"use strict";
// Talking to the server.
const token = new URLSearchParams(location.search).get("token");
const GONE = "reloptim has stopped. Run “reloptim serve” again. What you typed is still shown here.";

async function post(route, query, options = {}) {
  let response;
  try {
    response = await fetch(`/${route}?${new URLSearchParams({ token, ...query })}`, { method: "POST", ...options });
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error(GONE);
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

async function upload(page, files) {
  const names = [], most = Number(document.body.dataset.maxBytes);
  for (const file of files) {
    if (file.size > most) throw new Error(`${file.name} is past the limit of ${most / 1e6} MB. Use the command line for it.`);
    const body = await file.arrayBuffer().catch(() => {
      throw new Error(`${file.name} cannot be read. Close it in other programs, and choose it again.`);
    });
    names.push(...(await (await post("upload", { page, name: file.name }, { body })).json()));
  }
  return names;
}

async function* events(page, task, draft, signal) {
  const options = { body: JSON.stringify(draft), headers: { "Content-Type": "application/json" }, signal };
  const reader = (await post("work", { page, task }, options)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const lines = chunk.value.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
}

function download({ name, content }) {
  const bytes = Uint8Array.from(atob(content), (character) => character.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
