#include "host/corpus/inputs/embedded.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>

#include "host/io/lists/kaldi_archive.hpp"
#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

void check_is_as_listed(const Source& source, const Descriptor& archive) {
  if (!source.archive_identity.empty() && source.archive_identity != identity_of(archive.status()))
    throw Unavailable("its shard was changed after the run began");
}

}  // namespace

EmbeddedAudio::Cursor EmbeddedAudio::cursor_before(const Source& source,
                                                   const Descriptor& archive) {
  const std::string key = source.archive_identity + source.location;
  const auto position = [&](const Cursor& own) -> std::int64_t {
    const std::int64_t at = gztell(own.file.get());
    return own.archive == key && at <= source.offset ? at : -1;
  };
  const std::lock_guard lock(mutex_);
  const auto nearest = std::ranges::max_element(idle_, {}, position);
  if (nearest != idle_.end() && position(*nearest) >= 0) {
    Cursor cursor = std::move(*nearest);
    idle_.erase(nearest);
    return cursor;
  }
  gzFile file = gzdopen(fcntl(archive.number(), F_DUPFD_CLOEXEC, 0), "rb");
  if (file == nullptr) throw std::system_error(errno, std::generic_category());
  return {key, {file, gzclose}};
}

Descriptor EmbeddedAudio::extract(const Source& source, const Spooling& spooling) {
  constexpr Index kMostInMemory = 4 << 20;
  constexpr std::size_t kMostIdle = 64;
  const Descriptor archive(source.location, O_RDONLY | O_NONBLOCK);
  check_is_as_listed(source, archive);
  const IndexRange whole = source.size < 0 ? audio_in_archive(archive, source.offset)
                                           : IndexRange{source.offset, source.size};
  Cursor cursor;
  if (source.size >= 0 && archive.read_at(0, 2) == "\x1f\x8b") {
    cursor = cursor_before(source, archive);
    gzseek(cursor.file.get(), whole.first, SEEK_SET);
  }
  Descriptor file = whole.count <= kMostInMemory ? memory_file() : scratch_file(spooling.folder);
  if (!source.pieces.empty() && ftruncate(file.number(), whole.count) != 0)
    throw std::system_error(errno, std::generic_category());
  std::string buffer(std::min<Index>(whole.count, 1 << 18), '\0');
  Index stored = whole.first;
  for (const IndexRange piece :
       source.pieces.empty() ? std::vector{IndexRange{0, whole.count}} : source.pieces) {
    for (Index done = 0, count = 0; done < piece.count; done += count, stored += count) {
      spooling.on_wait(0);
      const Index wanted = std::min(std::ssize(buffer), piece.count - done);
      count = cursor.file ? gzread(cursor.file.get(), buffer.data(), static_cast<unsigned>(wanted))
                          : archive.read_at(stored, buffer.data(), wanted);
      if (count <= 0) {
        check_is_as_listed(source, archive);
        return file;  // the decoder says that it is cut short
      }
      file.write_at(piece.first + done, buffer.data(), count);
    }
  }
  check_is_as_listed(source, archive);
  const std::lock_guard lock(mutex_);
  if (cursor.file) idle_.push_front(std::move(cursor));
  if (idle_.size() > kMostIdle) idle_.pop_back();
  return file;
}

Descriptor EmbeddedAudio::extract(const std::filesystem::path& shard, const std::string& member,
                                  const Spooling& spooling) {
  const std::optional<Source> source = indices_.of(shard)->find(member);
  if (!source) throw Unavailable("its shard has no such member, or not whole");
  return extract(*source, spooling);
}

}  // namespace unweave
