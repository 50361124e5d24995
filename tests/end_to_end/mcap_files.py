"""Reads a recording as an outside tool does: with @mcap/core, and the schema that the file has."""

import base64
import json
import struct
import subprocess
import types
import zlib

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from support.server import SOURCE_DIR, pb


def read_outside(path, how="stream"):
    found = json.loads(subprocess.run(["node", SOURCE_DIR / "tools/mcap/read.mjs", how, path],
                                      check=True, stdout=subprocess.PIPE).stdout)
    assert found["encoding"] == found["schema"]["encoding"] == "protobuf"
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_pb2.FileDescriptorSet.FromString(
            base64.b64decode(found["schema"]["data"])).file:
        pool.Add(file)
    kind = message_factory.MessageFactory(pool).GetPrototype(
        pool.FindMessageTypeByName(found["schema"]["name"]))
    entries = [kind.FromString(base64.b64decode(message["data"])) for message in found["messages"]]
    assert [entry.stamp for entry in entries] == [int(m["time"]) for m in found["messages"]]
    return types.SimpleNamespace(entries=entries, finished=found.get("finished"),
                                 counted=found.get("counted"))


def rewrite(path, change):
    """Lets `change(entry)` edit each entry, if it keeps the length, and mends the checksums."""
    data = bytearray(path.read_bytes())
    chunk, before_records, before_data = 6, 49, 80
    at = 8
    while data[at] != 15:  # the end of the data
        end = at + 9 + struct.unpack_from("<Q", data, at + 1)[0]
        if data[at] == chunk:
            entry = pb.RecordingEntry.FromString(bytes(data[at + before_data:end]))
            change(entry)
            assert entry.ByteSize() == end - at - before_data
            data[at + before_data:end] = entry.SerializeToString()
            struct.pack_into("<I", data, at + 33, zlib.crc32(data[at + before_records:end]))
        at = end
    path.write_bytes(data)
