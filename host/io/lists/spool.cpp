#include "host/io/lists/spool.hpp"

#include <algorithm>
#include <cstring>

#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr std::size_t kBufferBytes = 1 << 13;  // a reader may want one entry only

}  // namespace

void EntrySpool::put(const std::string& text) {
  put(text.size());
  bytes_.append(text);
}

void EntrySpool::add(const Entry& entry) try {
  put(entry.id);
  put(entry.sources.size());
  for (const Source& source : entry.sources) {
    put(source.location);
    put(source.is_command);
    put(source.offset);
    put(source.size);
    put(source.channels);
    put(source.is_unused);
    put(source.archive_identity);
    put(source.pieces);
    put(source.member);
  }
  put(entry.segment);
  put(entry.row);
  put(entry.line);
  put(entry.problem);
  put(entry.mix.sample_rate);
  put(entry.mix.duration);
  put(entry.mix.parts);
  put(entry.most_seconds);
  put(entry.may_pass);
  put(entry.sample.key);
  put(entry.sample.members);
  put(entry.sample.names);
  put(entry.sample.audio);
  put(entry.sample.sound_members);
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
  Entry entry;
  get(entry.id);
  std::size_t sources = 0;
  get(sources);
  entry.sources.resize(sources);
  for (Source& source : entry.sources) {
    get(source.location);
    get(source.is_command);
    get(source.offset);
    get(source.size);
    get(source.channels);
    get(source.is_unused);
    get(source.archive_identity);
    get(source.pieces);
    get(source.member);
  }
  get(entry.segment);
  get(entry.row);
  get(entry.line);
  get(entry.problem);
  get(entry.mix.sample_rate);
  get(entry.mix.duration);
  get(entry.mix.parts);
  get(entry.most_seconds);
  get(entry.may_pass);
  get(entry.sample.key);
  get(entry.sample.members);
  get(entry.sample.names);
  get(entry.sample.audio);
  get(entry.sample.sound_members);
  return entry;
}

}  // namespace unweave
