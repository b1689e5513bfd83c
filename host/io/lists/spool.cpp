#include "host/io/lists/spool.hpp"

#include <algorithm>
#include <cstring>
#include <tuple>

#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr std::size_t kBufferBytes = 1 << 13;  // a reader may want one entry only

// Writing and reading take their fields from these, so that the two cannot differ.
template <class Value>
requires std::is_same_v<const Value, const Source>
auto fields_of(Value& source) {
  return std::tie(source.location, source.is_command, source.offset, source.size, source.channels,
                  source.is_unused, source.archive_identity, source.pieces, source.member);
}

template <class Value>
requires std::is_same_v<const Value, const Entry>
auto fields_of(Value& entry) {
  return std::tie(entry.id, entry.segment, entry.row, entry.line, entry.problem,
                  entry.mix.sample_rate, entry.mix.duration, entry.mix.parts, entry.most_seconds,
                  entry.may_pass, entry.sample.key, entry.sample.members, entry.sample.names,
                  entry.sample.audio, entry.sample.sound_members, entry.sources);
}

/// Calls transfer(bytes, count) on each part of a value. One that is not const is being read, so
/// its texts and lists take on the sizes that `transfer` gives.
template <class Value>
void for_each_part(Value& value, const auto& transfer) {
  if constexpr (std::is_trivially_copyable_v<Value>) {
    transfer(&value, sizeof value);
  } else if constexpr (requires { fields_of(value); }) {
    std::apply([&](auto&... fields) { (for_each_part(fields, transfer), ...); }, fields_of(value));
  } else {
    std::size_t size = value.size();
    transfer(&size, sizeof size);
    if constexpr (!std::is_const_v<Value>) value.resize(size);
    if constexpr (std::is_same_v<const Value, const std::string>) {
      transfer(value.data(), size);
    } else {
      for (auto& element : value) for_each_part(element, transfer);
    }
  }
}

}  // namespace

void EntrySpool::add(const Entry& entry) try {
  for_each_part(entry, [this](const void* bytes, std::size_t count) {
    bytes_.append({static_cast<const char*>(bytes), count});
  });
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

Entry EntrySpool::Reader::next() {
  Entry entry;
  for_each_part(entry, [this](void* bytes, std::size_t count) { take(bytes, count); });
  return entry;
}

}  // namespace unweave
