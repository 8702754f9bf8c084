// Newer than TypeScript's own declarations; the page falls back where a browser lacks it.
interface Uint8ArrayConstructor {
  fromBase64?(text: string): Uint8Array<ArrayBuffer>;
}
