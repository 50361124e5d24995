#include "server/service/gate.h"

#include <cstddef>

#include "base/status_macros.h"

namespace safegap::server {

// A call's own handler, behind the check of its token.
class Gate::Admitted final : public Handler {
 public:
  Admitted(const Gate& gate, Method::Kind kind) : gate_(gate), kind_(kind) {}

  absl::Status Open(Metadata metadata,
                    absl::FunctionRef<std::unique_ptr<Handler>(const Grant&)> open) {
    replacements_ = gate_.replacements_;
    const std::shared_ptr<const Tokens> tokens = gate_.tokens();
    SAFEGAP_ASSIGN_OR_RETURN(digest_, tokens->Presented(metadata));
    SAFEGAP_ASSIGN_OR_RETURN(grant_, tokens->GrantOf(digest_));
    inner_ = open(grant_);
    return absl::OkStatus();
  }

  absl::StatusOr<Next> Step(grpc::ByteBuffer* request, grpc::ByteBuffer& response) override {
    const bool closing = request == nullptr && kind_ == Method::Kind::kStream;
    if (replacements_ != gate_.replacements_ && !closing) [[unlikely]] {
      SAFEGAP_RETURN_IF_ERROR(Renew());
    }
    return inner_->Step(request, response);
  }

  std::size_t unwritten_bytes() const override { return inner_->unwritten_bytes(); }

 private:
  absl::Status Renew() {
    replacements_ = gate_.replacements_;  // read first, so that no replacement is missed
    SAFEGAP_ASSIGN_OR_RETURN(Grant grant, gate_.tokens()->GrantOf(digest_));
    // A transfer checks its fleet only once.
    if (kind_ == Method::Kind::kTransfer && !grant.Includes(grant_)) {
      return absl::PermissionDeniedError("the token lost a fleet during this transfer");
    }
    grant_ = std::move(grant);
    return absl::OkStatus();
  }

  const Gate& gate_;
  const Method::Kind kind_;
  std::uint64_t replacements_ = 0;
  Tokens::Digest digest_{};
  Grant grant_;
  std::unique_ptr<Handler> inner_;
};

void Gate::Replace(Tokens tokens) {
  auto next = std::make_shared<const Tokens>(std::move(tokens));
  const MutexLock lock(mutex_);
  tokens_.swap(next);
  ++replacements_;
}

absl::StatusOr<std::unique_ptr<Handler>> Gate::Admit(
    Metadata metadata, Method::Kind kind,
    absl::FunctionRef<std::unique_ptr<Handler>(const Grant&)> open) const {
  auto call = std::make_unique<Admitted>(*this, kind);
  SAFEGAP_RETURN_IF_ERROR(call->Open(metadata, open));
  return call;
}

std::shared_ptr<const Tokens> Gate::tokens() const {
  const MutexLock lock(mutex_);
  return tokens_;
}

}  // namespace safegap::server
