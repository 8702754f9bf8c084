// Takes the server's frames.

export function receive(frame) {
  for (const [topic, message] of JSON.parse(frame?.messages ?? "[]")) {
    if (topic === "status") document.getElementById("status").textContent = message.state;
  }
  return frame?.id ?? null;
}
