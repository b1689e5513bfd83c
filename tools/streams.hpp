// The standard streams. Results that cannot be written are an error, and a log that cannot is none.
#pragma once

#include <string_view>

namespace unweave::cli {

/// Keeps files from taking the numbers of streams that are closed, and turns the signals of a
/// failed write into errors.
void prepare_streams();

/// To standard error, if that takes it.
void log_text(std::string_view text) noexcept;

struct OutputLost {
  int cause;  ///< as in errno
};

// These throw OutputLost if anything that was printed did not arrive.

void flush_output();
void close_output();

}  // namespace unweave::cli
