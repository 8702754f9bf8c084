"""A page whose server dies while it loads has none of the scripts that would reconnect it.

So the HTML itself watches for another server, until `main.js` has started. Going by time instead
would reload a slow link for ever.
"""

import base64
import hashlib
import uuid

# What /alive answers: it differs after a restart.
SERVER = uuid.uuid4().hex
SCRIPT = f"""{{
  const watch = setInterval(async () => {{
    const answer = await fetch("/alive").then((reply) => reply.text(), () => null);
    if (answer !== null && !answer.includes("{SERVER}")) location.reload();
  }}, 2000);
  addEventListener("torsoscope:started", () => clearInterval(watch));
}}"""
# For the content security policy.
SCRIPT_HASH = f"'sha256-{base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()}'"
