// Makes an RSA key pair with WebCrypto. Only the public half goes into the form.
"use strict";

const RS256 = { name: "RSASSA-PKCS1-v1_5", modulusLength: 3072, publicExponent: new Uint8Array([1, 0, 1]), hash: "SHA-256" };
const base64 = (buffer) => btoa(String.fromCharCode(...new Uint8Array(buffer)));

// RFC 7638, which is also what `portner token` takes the kid to be.
async function thumbprint({ e, kty, n }) {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify({ e, kty, n })));
  return base64(digest).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

async function privateFile(key, format, kid) {
  if (format === "jwk") {
    const { ext, key_ops, ...jwk } = await crypto.subtle.exportKey("jwk", key);
    return new File([JSON.stringify({ ...jwk, kid, use: "sig" }, null, 2)], "key.json");
  }
  const lines = base64(await crypto.subtle.exportKey("pkcs8", key)).match(/.{1,64}/g);
  return new File([["-----BEGIN PRIVATE KEY-----", ...lines, "-----END PRIVATE KEY-----", ""].join("\n")], "key.pem");
}

function download(file) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: file.name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function makeKey(format) {
  const pair = await crypto.subtle.generateKey(RS256, true, ["sign", "verify"]);
  const { kty, alg, e, n } = await crypto.subtle.exportKey("jwk", pair.publicKey);
  const kid = document.getElementById("id_kid").value.trim() || (await thumbprint({ e, kty, n }));
  download(await privateFile(pair.privateKey, format, kid));
  document.getElementById("id_key").value = JSON.stringify({ kty, use: "sig", alg, kid, e, n }, null, 2);
  document.getElementById("id_file").value = "";
  document.getElementById("keygen-done").hidden = false;
}

// WebCrypto exists only on https and localhost.
if (crypto.subtle) {
  const section = document.getElementById("keygen");
  let busy = false;
  section.hidden = false;
  section.addEventListener("click", async ({ target }) => {
    if (!target.dataset.format || busy) return;
    busy = true; // A double click would download two keys and register only one of them.
    await makeKey(target.dataset.format).finally(() => (busy = false));
  });
}
