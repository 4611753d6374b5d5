import fc from "fast-check";
import { expect, test } from "vitest";
import { FrameReader } from "../../src/host/frames.js";

test("frames survive any content and any cutting into chunks", () => {
  const marker = "0123456789abcdef";
  const part = fc.oneof(
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    fc.constantFrom("\n", `\n${marker.slice(0, 9)}`).map((text) => Buffer.from(text)),
  );
  const body = fc.array(part, { maxLength: 4 }).map((parts) => Buffer.concat(parts));
  fc.assert(
    fc.property(fc.array(body), fc.integer({ min: 1, max: 50 }), (bodies, size) => {
      const stream = Buffer.concat(bodies.flatMap((each, index) => [each, Buffer.from(`\n${marker} ${index}\n`)]));
      const reader = new FrameReader(marker);
      const frames = [];
      for (let at = 0; at < stream.length; at += size) frames.push(...reader.push(stream.subarray(at, at + size)));
      expect(frames).toEqual(bodies.map((each, index) => ({ body: each, label: String(index) })));
    }),
  );
});
