// Many streams at once, from one thread.

#include <deque>
#include <memory>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/bench/measure.h"
#include "client/command/bench/peer.h"
#include "client/cpp/src/connection.h"
#include "grpcpp/completion_queue.h"

namespace safegap::bench {
namespace {

// Keeps one tick in flight on each of its streams.
class StreamSet {
 public:
  StreamSet(const std::string& address, const Work& work) : connection_(address, {}) {
    const std::string fleet_id = "bench";
    for (int i = 0; i < work.loads; ++i) {
      Stream& stream =
          streams_.emplace_back(Load(Shape::kRows, work.tick_vehicles, absl::StrCat(i)));
      stream.load.rows().set_fleet_id(fleet_id);
      connection_.Prepare(stream.context, &fleet_id);
      stream.call = connection_.stub().AsyncStreamFilter(&stream.context, &queue_, &stream);
      Next();
    }
  }

  ~StreamSet() {
    for (Stream& stream : streams_) stream.context.TryCancel();
    queue_.Shutdown();
    while (Next() != nullptr) {
    }
  }

  absl::Status Run(double seconds, Timings& timings) {
    const Clock::time_point start = Clock::now();
    for (Stream& stream : streams_) Send(stream);
    for (std::size_t busy = streams_.size(); busy > 0;) {
      Stream& stream = *Next();
      if (--stream.pending > 0) continue;
      timings.Add(SecondsSince(stream.sent), stream.load.vehicles());
      status_.Update(stream.load.Advance());
      status_.ok() && SecondsSince(start) < seconds ? Send(stream) : static_cast<void>(--busy);
    }
    timings.busy_s += SecondsSince(start);
    return status_;
  }

 private:
  struct Stream {
    explicit Stream(Load given) : load(std::move(given)) {}

    Load load;
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::FilterRequest, v1::FilterResponse>> call;
    Clock::time_point sent;
    int pending = 0;
  };

  static void Send(Stream& stream) {
    stream.sent = Clock::now();
    stream.pending = 2;
    stream.call->Read(&stream.load.row_answer(), &stream);
    stream.call->Write(stream.load.rows(), &stream);
  }

  Stream* Next() {
    void* tag = nullptr;
    bool ok = false;
    if (!queue_.Next(&tag, &ok)) return nullptr;
    if (!ok) status_.Update(absl::UnavailableError("a stream of the benchmark broke"));
    return static_cast<Stream*>(tag);
  }

  client::Connection connection_;
  grpc::CompletionQueue queue_;
  std::deque<Stream> streams_;
  absl::Status status_;
};

}  // namespace

absl::StatusOr<Comparison> MeasureStreams(const Work& work) {
  constexpr int kStreamTurns = 10;
  const std::array peers = {Peer::StartFilter(), Peer::StartEcho()};
  for (const absl::StatusOr<Peer>& peer : peers) SAFEGAP_RETURN_IF_ERROR(peer.status());
  SAFEGAP_RETURN_IF_ERROR(peers[0]->OpenFleet("bench", work.policy).status());
  StreamSet filter(peers[0]->address(), work);
  StreamSet echo(peers[1]->address(), work);
  const double turn_s = work.seconds / (2 * kStreamTurns);
  Comparison result;
  for (int turn = -1; turn < kStreamTurns; ++turn) {
    SAFEGAP_RETURN_IF_ERROR(echo.Run(turn_s, result.baseline));
    SAFEGAP_RETURN_IF_ERROR(filter.Run(turn_s, result.measured));
    if (turn < 0) result = {};  // That one warmed up.
  }
  result.figures.emplace_back("server_threads", peers[0]->Threads());
  return result;
}

}  // namespace safegap::bench
