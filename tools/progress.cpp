#include "tools/progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "tools/command.hpp"
#include "tools/streams.hpp"

namespace unweave::cli {
namespace {

constexpr double kFirstBarSeconds = 0.5;
constexpr double kFirstLineSeconds = 10;
constexpr double kMostSecondsBetweenLines = 300;

bool can_draw() {
  const char* terminal = std::getenv("TERM");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  return isatty(STDERR_FILENO) != 0 &&
         (terminal == nullptr || std::string_view(terminal) != "dumb");
}

int terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string clock_time(double seconds) {
  const std::int64_t whole = std::llround(seconds);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::string describe(const CorpusProgress& progress, double working_seconds) {
  if (progress.tracks == 0) return "listing the inputs";
  const std::int64_t finished = progress.done + progress.skipped + progress.failed;
  std::string text = fmt::format("{}/{} files", finished, progress.tracks);
  if (progress.failed > 0) text += fmt::format(" ({} failed)", progress.failed);
  const double worked = static_cast<double>(progress.done) + progress.under_way;
  if (worked <= 0 || working_seconds <= 0) return text;
  const double left =
      std::max(static_cast<double>(progress.tracks - finished) - progress.under_way, 0.0);
  return text + fmt::format(", {:.2f} h of audio, {:.0f}x real time, {} left",
                            progress.audio_seconds / 3600, progress.audio_seconds / working_seconds,
                            clock_time(left * working_seconds / worked));
}

}  // namespace

ProgressDisplay::ProgressDisplay()
    : on_terminal_(can_draw()), next_line_seconds_(kFirstLineSeconds) {}

void ProgressDisplay::update(const CorpusProgress& progress) {
  const double now = progress.wall_seconds;
  if (progress.done == 0 && (progress.tracks == 0 || progress.skipped != skipped_))
    work_started_seconds_ = now;
  skipped_ = progress.skipped;
  std::string text = describe(progress, now - work_started_seconds_);
  if (!on_terminal_) {
    if (now < next_line_seconds_) return;
    next_line_seconds_ = now + std::min(now, kMostSecondsBetweenLines);
    return cli::say(text);
  }
  if (now < kFirstBarSeconds) return;
  const int width = terminal_width() - 1;
  if (const int room = std::min(width - static_cast<int>(text.size()) - 3, 30);
      room >= 5 && progress.tracks > 0) {
    const double part = (static_cast<double>(progress.done + progress.skipped + progress.failed) +
                         progress.under_way) /
                        static_cast<double>(progress.tracks);
    text = fmt::format("[{:-<{}}] {}",
                       std::string(std::clamp(static_cast<int>(part * room), 0, room), '#'), room,
                       text);
  }
  log_text(fmt::format("\r{}\x1b[K", text.substr(0, width)));
  bar_is_shown_ = true;
}

void ProgressDisplay::clear() {
  if (std::exchange(bar_is_shown_, false)) log_text("\r\x1b[K");
}

void ProgressDisplay::say(const std::string& message) {
  clear();
  cli::say(message);
}

}  // namespace unweave::cli
