#include "server/main/logging.h"

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <memory>

#include "base/utf8.h"
#include "server/base/wall_clock.h"

namespace safegap::server {
namespace {

// The pattern flag for the message, with its control characters escaped.
class EscapedMessage final : public spdlog::custom_flag_formatter {
 public:
  explicit EscapedMessage(bool json) : json_(json) {}

  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& out) override {
    const auto& text = message.payload;
    const bool utf8 = IsUtf8({text.data(), text.size()});
    for (const char c : text) {
      const auto byte = static_cast<unsigned char>(c);
      if (byte < 0x20 || byte == 0x7f || (byte > 0x7f && !utf8)) {
        fmt::format_to(std::back_inserter(out), "\\u{:04x}", byte);
        continue;
      }
      if (json_ && (c == '"' || c == '\\')) out.push_back('\\');
      out.push_back(c);
    }
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<EscapedMessage>(json_);
  }

 private:
  bool json_;
};

// Clients can provoke these, with a failed handshake for one, so there is one a second at the most.
void LogGrpc(gpr_log_func_args* event) {
  static std::atomic<double> next_s = 0;
  const double now_s = SteadySeconds();
  const bool shown = event->severity == GPR_LOG_SEVERITY_ERROR && now_s >= next_s;
  if (shown) next_s = now_s + 1;
  spdlog::log(shown ? spdlog::level::warn : spdlog::level::debug, "gRPC: {}", event->message);
}

// What protobuf finds wrong with a request also goes to the client that sent it.
void LogProtobuf(google::protobuf::LogLevel level, const char* /*file*/, int /*line*/,
                 const std::string& message) {
  const bool fatal = level == google::protobuf::LOGLEVEL_FATAL;
  spdlog::log(fatal ? spdlog::level::err : spdlog::level::debug, "protobuf: {}", message);
}

}  // namespace

void StartLogging(const std::string& level, const std::string& format) {
  const bool json = format == "json";
  auto formatter = std::make_unique<spdlog::pattern_formatter>(spdlog::pattern_time_type::utc);
  formatter->add_flag<EscapedMessage>('*', json).set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%*"})"
           : "%Y-%m-%dT%H:%M:%S.%eZ %l %*");
  spdlog::set_default_logger(spdlog::stderr_logger_mt("safegap"));
  spdlog::set_formatter(std::move(formatter));
  spdlog::set_level(spdlog::level::from_str(level));
  gpr_set_log_function(LogGrpc);
  google::protobuf::SetLogHandler(LogProtobuf);
}

}  // namespace safegap::server
