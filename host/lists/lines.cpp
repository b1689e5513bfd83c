#include "host/lists/lines.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <system_error>

#include "host/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

bool starts_as_utf16(std::string_view bytes) {
  return bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff");
}

[[noreturn]] void fail_with_errno() {
  throw std::system_error(errno, std::generic_category());
}

}  // namespace

bool Line::is_filled() const {
  const std::string_view line = trimmed(text);
  // A file's name may start with '#', as in "#1 hit.wav".
  return !line.empty() && line != "#" &&
         !(line.starts_with('#') && line.find_first_of("# \t", 1) == 1);
}

/// A file's bytes as UTF-8, piece by piece. Throws InputError or std::system_error.
class Lines::Text {
 public:
  Text(const std::filesystem::path& path, const Checkpoint& checkpoint) {
    Descriptor file = path == "-" ? standard_input() : Descriptor(path, O_RDONLY | O_NONBLOCK);
    struct stat status {};
    fstat(file.number(), &status);
    if (S_ISCHR(status.st_mode) && path != "/dev/null")
      throw InputError("it is a terminal or another device");
    if (!S_ISREG(status.st_mode)) file = spooled(file, {}, checkpoint);
    file_.reset(gzdopen(fcntl(file.number(), F_DUPFD_CLOEXEC, 0), "rb"));
    if (!file_) fail_with_errno();
    read_more();
    if (starts_as_utf16(pending_)) converter_.reset(iconv_open("UTF-8", "UTF-16"));
    if (reinterpret_cast<std::intptr_t>(converter_.get()) == -1) {
      (void)converter_.release();
      throw InputError("it is in UTF-16, which this system cannot convert; save it as UTF-8");
    }
  }

  bool is_gzipped() const { return gzdirect(file_.get()) == 0; }

  /// Empty at the end.
  std::string next() {
    read_more();
    if (!converter_) return std::exchange(pending_, {});
    std::string text(2 * pending_.size(), '\0');
    char* in = pending_.data();
    char* out = text.data();
    std::size_t in_left = pending_.size();
    std::size_t out_left = text.size();
    const bool stuck = iconv(converter_.get(), &in, &in_left, &out, &out_left) == std::size_t(-1);
    if (stuck && (errno != EINVAL || in_left == pending_.size()))
      throw InputError("it starts as UTF-16, but does not go on so");
    pending_.erase(0, pending_.size() - in_left);
    text.resize(text.size() - out_left);
    return text;
  }

 private:
  void read_more() {
    constexpr int kPiece = 1 << 16;
    const std::size_t kept = pending_.size();
    pending_.resize(kept + kPiece);
    const int count = gzread(file_.get(), &pending_[kept], kPiece);
    int status = Z_OK;
    gzerror(file_.get(), &status);
    if (status == Z_ERRNO) fail_with_errno();
    if (status != Z_OK) throw InputError("its gzip data is cut short or damaged");
    pending_.resize(kept + count);
  }

  std::unique_ptr<gzFile_s, int (*)(gzFile)> file_{nullptr, gzclose};
  std::unique_ptr<void, int (*)(iconv_t)> converter_{nullptr, iconv_close};
  std::string pending_;
};

Lines::Lines(std::filesystem::path path, Checkpoint checkpoint)
    : path_(std::move(path)), checkpoint_(std::move(checkpoint)) {
  try {
    text_ = std::make_unique<Text>(path_, checkpoint_);
  } catch (const InputError& error) {
    refuse(0, error.what());
  } catch (const std::system_error& error) {
    refuse(0, error.code().message());
  }
}

Lines::Lines(Lines&&) noexcept = default;
Lines::~Lines() = default;

bool Lines::is_gzipped() const {
  return text_->is_gzipped();
}

void Lines::refuse(std::int64_t line, const std::string& cause) const {
  throw UsageError(fmt::format("--list {}{}: {}", path_.string(),
                               line > 0 ? fmt::format(", line {}", line) : "", cause));
}

std::optional<Line> Lines::read() try {
  Line line{"", count_ + 1};
  for (bool ended = false; !ended;) {
    if (used_ == buffer_.size()) {
      if (checkpoint_) checkpoint_();
      buffer_ = text_->next();
      used_ = 0;
      if (buffer_.empty() && line.text.empty()) return std::nullopt;
      if (buffer_.empty()) break;
    }
    if (std::exchange(after_return_, false) && buffer_[used_] == '\n') ++used_;
    const auto first = buffer_.begin() + static_cast<std::ptrdiff_t>(used_);
    const auto end =
        std::find_if(first, buffer_.end(), [](char c) { return c == '\n' || c == '\r'; });
    line.text.append(first, end);
    ended = end != buffer_.end();
    after_return_ = ended && *end == '\r';
    used_ = end - buffer_.begin() + (ended ? 1 : 0);
    if (line.text.size() > kLongestLine)
      refuse(line.number, fmt::format("it is longer than the limit of {} MiB", kLongestLine >> 20));
  }
  if (line.text.find('\0') != std::string::npos)
    refuse(line.number,
           "it holds a zero byte, so it is not text in UTF-8; a spreadsheet must be saved as CSV");
  if (starts_as_utf16(line.text)) refuse(line.number, "it goes on in UTF-16, but did not start so");
  // Lists that were joined with `cat` have such a mark on later lines too.
  if (line.text.starts_with(kByteOrderMark)) line.text.erase(0, kByteOrderMark.size());
  ++count_;
  return line;
} catch (const InputError& error) {
  refuse(0, error.what());
} catch (const std::system_error& error) {
  refuse(0, error.code().message());
}

std::optional<Line> Lines::next() {
  if (ahead_.empty()) return read();
  Line line = std::move(ahead_.front());
  ahead_.pop_front();
  return line;
}

std::optional<Line> Lines::next_filled() {
  std::optional<Line> line = next();
  while (line && !line->is_filled()) line = next();
  return line;
}

std::vector<Line> Lines::peek(std::size_t count) {
  std::vector<Line> filled;
  for (std::size_t i = 0; filled.size() < count; ++i) {
    if (i == ahead_.size()) {
      std::optional<Line> line = read();
      if (!line) break;
      ahead_.push_back(std::move(*line));
    }
    if (ahead_[i].is_filled()) filled.push_back(ahead_[i]);
  }
  return filled;
}

LineWriter::LineWriter(const std::filesystem::path& path)
    : path_(path),
      file_(gzopen(path.c_str(), path.extension() == ".gz" ? "wbe" : "wbeT"), gzclose) {
  if (!file_) fail_with_errno();
}

void LineWriter::write(std::string_view line) {
  if (gzfwrite(line.data(), 1, line.size(), file_.get()) != line.size() ||
      gzputc(file_.get(), '\n') < 0)
    fail_with_errno();
}

void LineWriter::close() {
  if (gzclose(file_.release()) != Z_OK) fail_with_errno();
  make_durable(path_);
}

}  // namespace unweave
