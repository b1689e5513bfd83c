#include "host/io/lists/spool.hpp"

#include <algorithm>
#include <cstring>
#include <tuple>

#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr std::size_t kBufferBytes = 1 << 13;  // a reader may want one entry only

// Writing and reading take their fields from these, so that the two cannot differ.
auto fields_of_source(auto& source) {
  return std::tie(source.location, source.is_command, source.offset, source.size, source.channels,
                  source.is_unused, source.archive_identity, source.pieces, source.member);
}

/// All but its sources.
auto fields_of_entry(auto& entry) {
  return std::tie(entry.id, entry.segment, entry.row, entry.line, entry.problem,
                  entry.mix.sample_rate, entry.mix.duration, entry.mix.parts, entry.most_seconds,
                  entry.may_pass, entry.sample.key, entry.sample.members, entry.sample.names,
                  entry.sample.audio, entry.sample.sound_members);
}

}  // namespace

void EntrySpool::put(const std::string& text) {
  put(text.size());
  bytes_.append(text);
}

void EntrySpool::add(const Entry& entry) try {
  const auto put_all = [this](const auto&... fields) { (put(fields), ...); };
  std::apply(put_all, fields_of_entry(entry));
  put(entry.sources.size());
  for (const Source& source : entry.sources) std::apply(put_all, fields_of_source(source));
} catch (const std::runtime_error& error) {
  throw UsageError(std::string("a long list needs room in $TMPDIR: ") + error.what());
}

void EntrySpool::Reader::take(void* bytes, std::size_t count) {
  for (std::size_t done = 0; done < count;) {
    if (used_ == buffer_.size()) {
      buffer_ = spool_->bytes_.read_at(offset_, kBufferBytes);
      if (buffer_.empty()) throw Error("the temporary copy of the list was cut short");
      offset_ += std::ssize(buffer_);
      used_ = 0;
    }
    const std::size_t piece = std::min(count - done, buffer_.size() - used_);
    std::memcpy(static_cast<char*>(bytes) + done, &buffer_[used_], piece);
    used_ += piece;
    done += piece;
  }
}

void EntrySpool::Reader::get(std::string& text) {
  std::size_t size = 0;
  get(size);
  text.resize(size);
  take(text.data(), size);
}

Entry EntrySpool::Reader::next() {
  const auto get_all = [this](auto&... fields) { (get(fields), ...); };
  Entry entry;
  std::apply(get_all, fields_of_entry(entry));
  std::size_t sources = 0;
  get(sources);
  entry.sources.resize(sources);
  for (Source& source : entry.sources) std::apply(get_all, fields_of_source(source));
  return entry;
}

}  // namespace unweave
