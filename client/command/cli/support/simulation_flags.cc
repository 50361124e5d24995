#include "client/command/cli/support/simulation_flags.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <iostream>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"

namespace safegap::cli {
namespace {

std::atomic<int> caught_signal = 0;

// Holds back the first SIGINT or SIGTERM until it is destroyed, so that the work can end in order.
// A second one ends the program at once.
class DeferredSignals {
 public:
  DeferredSignals() { Handle(&Catch); }
  ~DeferredSignals() {
    Handle(SIG_DFL);
    if (caught_signal != 0) std::raise(caught_signal);
  }

 private:
  static void Catch(int signal) {
    caught_signal = signal;
    std::signal(signal, SIG_DFL);
  }

  static void Handle(void (*handler)(int)) {
    for (const int signal : {SIGINT, SIGTERM}) {
      if (std::signal(signal, handler) == SIG_IGN) std::signal(signal, SIG_IGN);
    }
  }
};

// Tells standard error how far a run has come, once it has proved long.
// A terminal gets one line that is rewritten, and a log a line now and then.
class Progress {
 public:
  ~Progress() {
    if (shown_ && terminal_) std::cerr << "\r\033[K";
  }

  void Show(absl::Duration elapsed, double time_s, double end_s) {
    if (elapsed < next_ || time_s <= 0) return;
    next_ = elapsed + (terminal_ ? absl::Milliseconds(250) : absl::Seconds(10));
    shown_ = true;
    std::cerr << absl::StrFormat("%ssimulated %.0f of %.0f s (%.0f %%), about %.0f s to go%s",
                                 terminal_ ? "\r" : "", time_s, end_s, 100 * time_s / end_s,
                                 absl::ToDoubleSeconds(elapsed) * (end_s / time_s - 1),
                                 terminal_ ? "\033[K" : "\n");
  }

 private:
  const bool terminal_ = isatty(STDERR_FILENO) == 1;
  absl::Duration next_ = absl::Seconds(2);
  bool shown_ = false;
};

}  // namespace

void SimulationFlags::AddTo(CLI::App& app) {
  app.add_flag("--quiet", quiet_, "Print no progress and no warnings");
  server_.AddTo(app);
  CLI::Option* fleet = app.add_option_function<std::string>(
                              "--fleet", [this](const std::string& id) { fleet_id_ = id; },
                              "Use this new fleet, and leave it on the server with its metrics")
                           ->type_name("ID")
                           ->group(kServerGroup);
  app.add_flag("--replace-fleet", replace_fleet_, "Delete that fleet first if it exists")
      ->needs(fleet)
      ->group(kServerGroup);
  app.add_option("--pace", pace_, "Run at most this many times as fast as real time")
      ->type_name("X")
      ->group(kServerGroup);
}

absl::Status SimulationFlags::MakeRoom(client::Fleet& fleet) const {
  absl::Status status = replace_fleet_ ? fleet.Delete() : fleet.Get().status();
  if (absl::IsNotFound(status)) return absl::OkStatus();
  if (!status.ok() || replace_fleet_) return status;
  return absl::InvalidArgumentError(absl::StrCat("the server already has a fleet '", fleet.id(),
                                                 "'; name another, or give --replace-fleet"));
}

absl::Status SimulationFlags::WithFleet(const Body& body) {
  if (pace_ && !(*pace_ > 0)) return absl::InvalidArgumentError("--pace must be above 0");
  const DeferredSignals signals;
  SAFEGAP_ASSIGN_OR_RETURN(const client::Client client, server_.Connect());
  std::random_device random;
  client::Fleet fleet = client.OpenFleet(
      fleet_id_.value_or(absl::StrFormat("simulate-%08x%08x", random(), random())));
  SAFEGAP_RETURN_IF_ERROR(MakeRoom(fleet));

  Progress progress;
  const absl::Time start = absl::Now();
  sim::Watchers watchers;
  watchers.before_tick = [&](double time_s, double end_s) {
    const absl::Time due = start + absl::Seconds(pace_ ? time_s / *pace_ : 0);
    absl::Time now = absl::Now();
    for (; pace_ && now < due && caught_signal == 0; now = absl::Now()) {
      absl::SleepFor(std::min(due - now, absl::Milliseconds(100)));
    }
    if (!quiet_) progress.Show(now - start, time_s, end_s);
    return caught_signal == 0 ? absl::OkStatus() : absl::CancelledError("interrupted");
  };
  absl::Status status = body(fleet, watchers);
  // The results stand even if this fails: the server drops an abandoned fleet by itself.
  if (!fleet_id_ && !absl::IsDeadlineExceeded(status)) fleet.Delete().IgnoreError();
  return status;
}

}  // namespace safegap::cli
