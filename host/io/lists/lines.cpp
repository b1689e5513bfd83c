#include "host/io/lists/lines.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <system_error>

#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr int kPiece = 1 << 16;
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
  Text(const std::filesystem::path& path, const CancellationPoint& cancellation_point) {
    Descriptor file = path == "-" ? standard_input() : Descriptor(path, O_RDONLY | O_NONBLOCK);
    const struct stat status = file.status();
    if (S_ISCHR(status.st_mode) && path != "/dev/null")
      throw InputError("it is a terminal or another device");
    if (!S_ISREG(status.st_mode)) {
      // Nothing can go on without the list, so its pipe may take any time.
      file = spooled(file, {}, [&](double /*silent_seconds*/) {
        if (cancellation_point) cancellation_point();
      });
    }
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

Lines::Lines(std::filesystem::path path, CancellationPoint cancellation_point, std::string flag)
    : path_(std::move(path)),
      cancellation_point_(std::move(cancellation_point)),
      flag_(std::move(flag)) {
  try {
    text_ = std::make_unique<Text>(path_, cancellation_point_);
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
  throw UsageError(fmt::format("{}{}{}: {}", flag_, path_.string(),
                               line > 0 ? fmt::format(", line {}", line) : "", cause));
}

void Lines::load_piece(Cursor& at) {
  if (cancellation_point_) cancellation_point_();
  const bool is_peeking = &at != &cursor_;
  if (is_peeking && at.ahead_used == ahead_.size()) ahead_.append(text_->next());
  std::string piece =
      ahead_.read_at(at.ahead_used, std::min<std::int64_t>(ahead_.size() - at.ahead_used, kPiece));
  at.ahead_used += std::ssize(piece);
  if (!is_peeking && at.ahead_used == ahead_.size()) {
    ahead_ = {};
    at.ahead_used = 0;
    if (piece.empty()) piece = text_->next();
  }
  at.piece = std::make_shared<std::string>(std::move(piece));
  at.used = 0;
}

std::optional<Line> Lines::read(Cursor& at) try {
  Line line{"", at.lines + 1};
  for (bool ended = false; !ended;) {
    if (at.used == at.piece->size()) {
      load_piece(at);
      if (at.piece->empty() && line.text.empty()) return std::nullopt;
      if (at.piece->empty()) break;
    }
    const std::string& piece = *at.piece;
    if (std::exchange(at.after_return, false) && piece[at.used] == '\n') ++at.used;
    const auto first = piece.begin() + static_cast<std::ptrdiff_t>(at.used);
    const auto end =
        std::find_if(first, piece.end(), [](char c) { return c == '\n' || c == '\r'; });
    line.text.append(first, end);
    ended = end != piece.end();
    at.after_return = ended && *end == '\r';
    at.used = end - piece.begin() + (ended ? 1 : 0);
    if (line.text.size() > kLongestLine)
      refuse(line.number, fmt::format("it is longer than the limit of {} MiB", kLongestLine >> 20));
  }
  if (line.text.find('\0') != std::string::npos)
    refuse(line.number,
           "it holds a zero byte, so it is not text in UTF-8; a spreadsheet must be saved as CSV");
  if (starts_as_utf16(line.text)) refuse(line.number, "it goes on in UTF-16, but did not start so");
  // Lists that were joined with `cat` have such a mark on later lines too.
  if (line.text.starts_with(kByteOrderMark)) line.text.erase(0, kByteOrderMark.size());
  ++at.lines;
  return line;
} catch (const InputError& error) {
  refuse(0, error.what());
} catch (const std::system_error& error) {
  refuse(0, error.code().message());
}

std::optional<Line> Lines::next() {
  return read(cursor_);
}

std::optional<Line> Lines::next_filled() {
  std::optional<Line> line = next();
  while (line && !line->is_filled()) line = next();
  return line;
}

std::vector<Line> Lines::peek(std::size_t count) {
  std::vector<Line> filled;
  for (Cursor at = cursor_; filled.size() < count;) {
    std::optional<Line> line = read(at);
    if (!line) break;
    if (line->is_filled()) filled.push_back(std::move(*line));
  }
  return filled;
}

LineWriter::LineWriter(const std::filesystem::path& path)
    : file_(path, O_WRONLY | O_CREAT | O_TRUNC),
      stream_(gzdopen(fcntl(file_.number(), F_DUPFD_CLOEXEC, 0),
                      path.extension() == ".gz" ? "wb" : "wbT"),
              gzclose) {
  if (!stream_) fail_with_errno();
}

void LineWriter::write(std::string_view line) {
  if (gzfwrite(line.data(), 1, line.size(), stream_.get()) != line.size() ||
      gzputc(stream_.get(), '\n') < 0)
    fail_with_errno();
}

void LineWriter::close() {
  if (gzclose(stream_.release()) != Z_OK) fail_with_errno();
  file_.finish();
}

}  // namespace unweave
