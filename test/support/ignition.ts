import { gunzipSync } from "node:zlib";

/** An Ignition config with each data URL decoded to `text`, by Node's own means. */
export function canonical(config) {
  return JSON.parse(JSON.stringify(config), (_, value) => {
    if (!value?.source?.startsWith("data:")) return value;
    const { source, compression, ...rest } = value;
    const data = source.slice(source.indexOf(",") + 1);
    const bytes = source.startsWith("data:;base64,")
      ? Buffer.from(data, "base64")
      : Buffer.from(unescape(data), "latin1");
    return { ...rest, text: (compression === "gzip" ? gunzipSync(bytes) : bytes).toString() };
  });
}
