// Reads an MCAP file with the format's own reference library, and prints what it finds as JSON.
// Usage: node read.mjs stream|indexed FILE

import { readFileSync } from "node:fs";
import { McapIndexedReader, McapStreamReader } from "@mcap/core";

const base64 = (bytes) => Buffer.from(bytes).toString("base64");
const [how, path] = process.argv.slice(2);
const bytes = new Uint8Array(readFileSync(path));
const found = { messages: [] };

function take(record) {
  if (record.type === "Schema") {
    found.schema = { name: record.name, encoding: record.encoding, data: base64(record.data) };
  } else if (record.type === "Channel") {
    found.encoding = record.messageEncoding;
  } else if (record.type === "Message") {
    found.messages.push({ time: String(record.logTime), data: base64(record.data) });
  } else if (record.type === "Statistics") {
    found.counted = Number(record.messageCount);
  }
}

if (how === "stream") {
  const reader = new McapStreamReader({ validateCrcs: true });
  reader.append(bytes);
  for (let record; (record = reader.nextRecord()); ) take(record);
  found.finished = reader.done();
} else {
  const reader = await McapIndexedReader.Initialize({
    readable: {
      size: async () => BigInt(bytes.length),
      read: async (offset, size) => bytes.slice(Number(offset), Number(offset + size)),
    },
  });
  [...reader.schemasById.values(), ...reader.channelsById.values(), reader.statistics].forEach(take);
  for await (const message of reader.readMessages({ validateCrcs: true })) take(message);
}
console.log(JSON.stringify(found));
