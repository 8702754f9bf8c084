// A figure as a PNG that states its resolution, which journals check and editors size it by.

const DPI = 600;
const INCH_M = 0.0254;
// The file's signature and its first chunk, after which the resolution belongs.
const HEAD_BYTES = 33;

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

/** A `pHYs` chunk: its length, name, pixels per metre both ways, a 1 for metres, and its check. */
function resolution() {
  const bytes = new Uint8Array(21);
  const view = new DataView(bytes.buffer);
  view.setUint32(0, 9);
  bytes.set(new TextEncoder().encode("pHYs"), 4);
  for (const at of [8, 12]) view.setUint32(at, Math.round(DPI / INCH_M));
  bytes[16] = 1;
  view.setUint32(17, crc32(bytes.subarray(4, 17)));
  return bytes;
}

/** `width` and `height` are in CSS pixels. */
export async function png(image, { width, height }) {
  await image.decode();
  const [across, down] = [width, height].map((px) => Math.round((px * DPI) / 96));
  const canvas = new OffscreenCanvas(across, down);
  canvas.getContext("2d").drawImage(image, 0, 0, across, down);
  const plain = await canvas.convertToBlob({ type: "image/png" });
  const parts = [plain.slice(0, HEAD_BYTES), resolution(), plain.slice(HEAD_BYTES)];
  return new Blob(parts, { type: "image/png" });
}
