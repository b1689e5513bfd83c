#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>

#include <system_error>

#include "host/io/storage/tar.hpp"
#include "host/system/text.hpp"

namespace unweave {

TarWriter::TarWriter(const std::filesystem::path& path, const std::filesystem::path& name)
    : file_(path, O_WRONLY | O_CREAT | O_TRUNC), archive_(archive_write_new(), archive_write_free) {
  constexpr int kBytesAtOnce = 1 << 16;
  if (!archive_) throw std::bad_alloc();
  // It takes names of any length as they are, whatever the locale.
  archive_write_set_format_gnutar(archive_.get());
  if (lower_case(name.native()).ends_with("gz")) {
    archive_write_add_filter_gzip(archive_.get());
    // Audio hardly shrinks, so the level is the quickest.
    archive_write_set_options(archive_.get(), "gzip:!timestamp,gzip:compression-level=1");
  }
  archive_write_set_bytes_per_block(archive_.get(), kBytesAtOnce);
  check(archive_write_open_fd(archive_.get(), file_.number()) == ARCHIVE_OK);
}

void TarWriter::check(bool has_worked) const {
  if (has_worked) return;
  const int code = archive_errno(archive_.get());
  throw std::system_error(code > 0 ? code : EIO, std::generic_category());
}

void TarWriter::begin(const TarMember& member) {
  const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                       archive_entry_free);
  const bool is_symbolic = member.kind == TarMember::Kind::symbolic_link;
  archive_entry_set_pathname(entry.get(), member.name.c_str());
  archive_entry_set_mode(entry.get(), (is_symbolic ? AE_IFLNK : AE_IFREG) | 0644);
  archive_entry_set_size(entry.get(), member.size);
  if (member.kind != TarMember::Kind::file)
    (is_symbolic ? archive_entry_set_symlink : archive_entry_set_hardlink)(entry.get(),
                                                                           member.target.c_str());
  check(archive_write_header(archive_.get(), entry.get()) >= ARCHIVE_WARN);
}

void TarWriter::write(std::string_view bytes) {
  check(archive_write_data(archive_.get(), bytes.data(), bytes.size()) == std::ssize(bytes));
}

void TarWriter::add(const std::string& name, std::string_view bytes) {
  begin({name, 0, std::ssize(bytes)});
  write(bytes);
}

void TarWriter::copy(const TarMember& member, TarReader& from) {
  begin(member);
  from.read([this](std::string_view bytes) { write(bytes); });
}

void TarWriter::close() {
  check(archive_write_close(archive_.get()) == ARCHIVE_OK);
  file_.finish();
}

}  // namespace unweave
