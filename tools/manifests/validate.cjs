// Checks the Kubernetes objects in the YAML on standard input against the API's schemas.
const { readFileSync } = require("node:fs");
const { parseAllDocuments } = require("yaml");

// The schemas allow fields that they do not know. A field that the validator never reads is one.
function watch(value, path, unread) {
  if (value === null || typeof value !== "object") return value;
  const copy = Array.isArray(value) ? [] : {};
  for (const [key, child] of Object.entries(value)) {
    const watched = watch(child, `${path}/${key}`, unread);
    unread.add(`${path}/${key}`);
    const get = () => (unread.delete(`${path}/${key}`), watched);
    Object.defineProperty(copy, key, { enumerable: true, get });
  }
  return copy;
}

function faultsOf(object) {
  const Model = require(`kubernetes-models/${object.apiVersion}`)[object.kind];
  if (!Model) return [`${object.apiVersion} has no such kind`];
  const unread = new Set();
  try {
    Model.prototype.validate.call(Object.setPrototypeOf(watch(object, "", unread), Model.prototype));
  } catch (error) {
    return [error.message];
  }
  return [...unread].map((path) => `${path} is not a known field`);
}

for (const document of parseAllDocuments(readFileSync(0, "utf8"))) {
  const object = document.toJS();
  const faults = faultsOf(object);
  console.log(`${object.kind} ${object.metadata.name}: ${faults.join("; ") || "valid"}`);
  if (faults.length > 0) process.exitCode = 1;
}
