#include "tools/signals.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <ctime>
#include <initializer_list>

namespace unweave::cli {
namespace {

std::atomic<int> first_signal = 0;
std::atomic<std::time_t> first_time = 0;

void note(int signal) {
  constexpr std::time_t kPatienceSeconds = 2;
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  if (first_signal == 0) {
    first_time = now.tv_sec;
    first_signal = signal;
  } else if (signal == first_signal && now.tv_sec - first_time > kPatienceSeconds) {
    _exit(128 + signal);
  }
}

}  // namespace

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) sigaction(signal, &action, nullptr);
  struct sigaction on_hangup {};
  sigaction(SIGHUP, nullptr, &on_hangup);
  if (on_hangup.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);  // unless under nohup
}

int stop_signal() {
  return first_signal;
}

}  // namespace unweave::cli
