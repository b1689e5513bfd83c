#pragma once

namespace unweave::cli {

/// From now on SIGINT, SIGTERM, SIGHUP and SIGUSR1 are only noted, so that work can end cleanly.
/// One that is repeated two seconds later ends the process at once.
void catch_stop_signals();

/// The first of them that came, or 0.
int stop_signal();

}  // namespace unweave::cli
