#ifndef SAFEGAP_SERVER_SERVICE_GATE_H_
#define SAFEGAP_SERVER_SERVICE_GATE_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/base/mutex.h"
#include "server/rpc/method.h"
#include "server/service/tokens.h"

namespace safegap::server {

// Admits calls by the tokens in force, and holds open calls to the tokens that replace them. It
// must outlive its handlers. Thread-safe.
class Gate {
 public:
  // Lets everyone use every fleet.
  Gate() : Gate(Tokens()) {}
  explicit Gate(Tokens tokens) : tokens_(std::make_shared<const Tokens>(std::move(tokens))) {}

  void Replace(Tokens tokens);

  // The handler that `open` makes, or UNAUTHENTICATED. The grant lasts as long as the handler, and
  // is brought up to date before each step. A transfer ends if its token loses any fleet.
  absl::StatusOr<std::unique_ptr<Handler>> Admit(
      Metadata metadata, Method::Kind kind,
      absl::FunctionRef<std::unique_ptr<Handler>(const Grant&)> open) const;

 private:
  class Admitted;

  std::shared_ptr<const Tokens> tokens() const;

  mutable Mutex mutex_;
  std::shared_ptr<const Tokens> tokens_ ABSL_GUARDED_BY(mutex_);
  std::atomic<std::uint64_t> replacements_ = 0;  // all that a step reads, unless it has changed
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_GATE_H_
